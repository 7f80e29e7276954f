/* Overload between whole nodes: it waits or is dropped at the source, and nowhere else. */
#include "support/rig.h"

#define LINE                                                                                       \
    "[flow a] source=s [terminal t] demands=a [link s r1] [link r1 r2] [link r2 t]"                \
    "[flow b] source=u [terminal w] demands=b [link u r1] [link r1 w]"

static void a_stall_two_hops_on_pauses_the_source_and_no_other(void **state)
{
    struct rig *rig = rig_settled(1, NULL, LINE);

    (void)state;
    /* The stall lasts for more packets than a relay can hold. */
    rig_send(rig, "a", (struct rig_sender){20, 100, 100});
    rig_send(rig, "b", (struct rig_sender){NCM_MS, 100, 100});
    rig_run(rig, 20 * NCM_MS);
    rig_cut(rig, "r2", "t", true);
    rig_run(rig, 400 * NCM_MS);
    RIG_EXPECT(rig, rig_status(rig, "s")->sources[0].counters.queued_bytes > 0, "s did not pause");
    rig_cut(rig, "r2", "t", false);
    rig_run(rig, 200 * NCM_MS);
    RIG_EXPECT(rig, rig_receiver(rig, "w", "b")->worst_delay_us < 5 * NCM_MS, "b was held up");
    rig_finish(rig, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stall_two_hops_on_pauses_the_source_and_no_other),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
