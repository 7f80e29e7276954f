/* A source and two terminals as bare agents, of which one terminal hides that it has full rank. */
#include <stdlib.h>

#include "config/config.h"
#include "control/agent.h"
#include "control/message.h"
#include "support/test.h"

enum {
    SOURCE,
    SOUND,
    FAULTY,
    NODES,
};

static const char text[] = "[link s sound]\n[link s faulty]\n[flow a]\nsource=s\n"
                           "[terminal sound]\ndemands=a\n[terminal faulty]\ndemands=a\n";

/* A node's link to another has that node's number. */
static struct {
    struct ncm_agent *agents[NODES];
    struct letter {
        unsigned from, to;
        size_t length;
        uint8_t bytes[2048];
    } * mail;
    unsigned n_mail, draws, warnings;
    enum ncm_step_kind step; /* that the faulty terminal is in */
    bool healed;
    uint64_t now_us;
} world;

static void post(void *context, unsigned link, const uint8_t *bytes, size_t length)
{
    struct letter *letter = NCM_APPEND(world.mail, world.n_mail);

    assert_true(length <= sizeof letter->bytes);
    *letter = (struct letter){
        .from = (unsigned)((struct ncm_agent **)context - world.agents), link, length};
    memcpy(letter->bytes, bytes, length);
}

static void hand_over(void *context, unsigned link, const uint8_t *bytes, size_t length)
{
    ncm_agent_receive(context, link, bytes, length, world.now_us);
}

static bool tamper(void *context, const struct ncm_message *message)
{
    const struct letter *letter = context;
    static const struct ncm_report nothing;
    struct ncm_message copy = *message;

    if (letter->to == FAULTY && copy.step.order) {
        world.step = copy.step.order->kind;
        world.draws += world.step == NCM_STEP_PREPARE;
    }
    if (letter->from == FAULTY && copy.step.report && world.step == NCM_STEP_PREPARE &&
        !world.healed)
        copy.step.report = &nothing;
    ncm_message_encode(&copy,
                       &(struct ncm_courier){hand_over, world.agents[letter->to], letter->from});
    return true;
}

static void count_warning(void *context, enum ncm_log_level level, const char *line)
{
    (void)context;
    world.warnings += level == NCM_LOG_WARNING && strstr(line, "terminal faulty");
}

static void run_for(uint64_t duration_us)
{
    for (uint64_t end_us = world.now_us + duration_us; world.now_us < end_us;) {
        uint64_t due_us = end_us;

        for (unsigned i = 0; i < world.n_mail; i++) {
            struct letter letter = world.mail[i]; /* replies may move the mail */

            assert_true(ncm_message_decode(letter.bytes, letter.length, tamper, &letter));
        }
        world.n_mail = 0;
        for (unsigned n = 0; n < NODES; n++) {
            uint64_t agent_us = ncm_agent_run(world.agents[n], world.now_us);

            due_us = NCM_MIN(due_us, agent_us);
        }
        world.now_us = world.n_mail ? world.now_us + NCM_MS : due_us;
    }
}

static void expect_state(unsigned node, enum ncm_demand_state state)
{
    struct ncm_agent_status status;

    ncm_agent_status(world.agents[node], &status);
    assert_int_equal(status.state, NCM_STATE_SETTLED);
    assert_int_equal(status.demands[0].state, state);
    ncm_agent_status_free(&status);
}

static void start(void)
{
    static struct ncm_node_config config;
    struct ncm_network network;
    struct ncm_error error;

    assert_true(ncm_network_parse(&network, text, strlen(text), "network", &error));
    for (unsigned n = 0; n < NODES; n++) {
        struct ncm_agent_hooks hooks = {&world.agents[n], post, .logger.write = count_warning};

        ncm_node_config_from_network(&config, &network, n);
        world.agents[n] = ncm_agent_create(config.name, &hooks, n);
        ncm_agent_configure(world.agents[n], &config, (uint64_t[]){1}, 0);
        for (unsigned i = 0; i < config.n_neighbors; i++) {
            unsigned link = n == SOURCE ? SOUND + i : SOURCE;

            ncm_agent_set_link(world.agents[n], link, &config.neighbors[i], false, 0);
            ncm_agent_link_up(world.agents[n], link, 0);
        }
    }
    /* Of epochs that start at once, the last by name wins: the faulty terminal is not the root. */
    world.now_us = NCM_SECOND;
    ncm_network_free(&network);
}

static void a_terminal_without_full_rank_is_left_out_named_and_tried_again(void **state)
{
    (void)state;
    start();
    run_for(10 * NCM_SECOND);
    expect_state(SOUND, NCM_DEMAND_SERVED);
    expect_state(FAULTY, NCM_DEMAND_NO_PLAN);
    assert_int_equal(world.warnings, 1);
    run_for(1000 * NCM_SECOND);
    assert_in_range(world.draws, 2 * 8, 10 * 8);
    world.healed = true;
    run_for(1000 * NCM_SECOND);
    expect_state(FAULTY, NCM_DEMAND_SERVED);
    for (unsigned n = 0; n < NODES; n++)
        ncm_agent_destroy(world.agents[n]);
    free(world.mail);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_terminal_without_full_rank_is_left_out_named_and_tried_again),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
