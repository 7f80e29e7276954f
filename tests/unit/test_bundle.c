/* Cutting TCP bundles and joining them, against segments that are made here byte by byte. */
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "support/test.h"
#include "tunnel/checksum.h"
#include "tunnel/cutter.h"
#include "tunnel/joiner.h"
#include "util/rng.h"

enum {
    FIN = 1,
    PSH = 8,
    ACK = 16,
    ECE = 64,
    CWR = 128
};
enum {
    MSS = 1001,
    TCP_BYTES = 32,
    MOST_PACKETS = 4096
};

/* Its data, sequence number and identification all follow from `from`, and both numbers wrap. */
struct segment {
    bool v6;
    size_t from, payload;
    unsigned flags, port;
    size_t options;  /* bytes of IP's: IPv4's options, or an extension header */
    bool unfinished; /* its checksum is the pseudo-header's sum */
};

static uint16_t slow_sum(uint32_t sum, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        sum += i % 2 ? bytes[i] : 256U * bytes[i];
        sum = sum > 0xffff ? sum - 0xffff : sum;
    }
    return (uint16_t)sum;
}

static void put(uint8_t *at, size_t size, size_t value)
{
    for (; size--; value >>= 8)
        at[size] = (uint8_t)value;
}

static size_t tcp_at(struct segment segment)
{
    return (segment.v6 ? 40 : 20) + segment.options;
}

static void sum_up(uint8_t *to, size_t length, struct segment segment)
{
    uint8_t *tcp = to + tcp_at(segment);
    uint16_t pseudo = slow_sum(IPPROTO_TCP + (uint32_t)(length - tcp_at(segment)),
                               to + (segment.v6 ? 8 : 12), segment.v6 ? 32 : 8);

    put(tcp + 16, 2, 0);
    put(tcp + 16, 2,
        segment.unfinished ? pseudo : (uint16_t)~slow_sum(pseudo, tcp, length - tcp_at(segment)));
    if (!segment.v6) {
        put(to + 10, 2, 0);
        put(to + 10, 2, (uint16_t)~slow_sum(0, to, tcp_at(segment)));
    }
}

static size_t make(uint8_t *to, struct segment segment)
{
    size_t length = tcp_at(segment) + TCP_BYTES + segment.payload;
    uint8_t *tcp = to + tcp_at(segment);

    memset(to, 0, length);
    if (segment.v6) {
        put(to, 4, 0x60012345);
        put(to + 4, 2, length - 40);
        put(to + 6, 2, (segment.options ? IPPROTO_DSTOPTS : IPPROTO_TCP) * 256U + 64);
        memset(to + 8, 0xfd, 31);
        if (segment.options)
            put(to + 40, 2, (size_t)IPPROTO_TCP * 256 + segment.options / 8 - 1);
    } else {
        put(to, 4, (0x45 + segment.options / 4) << 24 | length);
        put(to + 4, 2, 0xfffe + segment.from / MSS);
        put(to + 6, 4, 0x40004000 + IPPROTO_TCP);
        put(to + 12, 8, 0x0a0000010a000002);
    }
    put(tcp, 4, 0x500000 + segment.port);
    put(tcp + 4, 4, 0xfffff800 + segment.from);
    put(tcp + 8, 4, 77);
    put(tcp + 12, 4, (size_t)TCP_BYTES / 4 << 28 | (ACK ^ segment.flags) << 16 | 500);
    put(tcp + 20, 8, 0x0101080a00001234);
    for (size_t i = 0; i < segment.payload; i++)
        tcp[TCP_BYTES + i] = (uint8_t)((segment.from + i) * 167 >> 3);
    sum_up(to, length, segment);
    return length;
}

static void the_sum_is_right_at_every_length_and_alignment(void **state)
{
    static uint8_t bytes[NCM_MAX_BUNDLE];

    (void)state;
    ncm_rng_fill(&(struct ncm_rng){1}, bytes, sizeof bytes);
    for (size_t at = 0; at < 17; at++)
        for (size_t length = 0; length < 300; length++)
            assert_int_equal(ncm_sum(bytes + at, length), slow_sum(0, bytes + at, length));
    assert_int_equal(ncm_sum(bytes, sizeof bytes), slow_sum(0, bytes, sizeof bytes));
    memset(bytes, 0xff, sizeof bytes);
    assert_int_equal(ncm_sum(bytes, sizeof bytes), slow_sum(0, bytes, sizeof bytes));
}

static void cut_and_compare(struct segment whole)
{
    static uint8_t bytes[NCM_MAX_BUNDLE], expected[2 * MSS];
    struct ncm_bundle bundle = {bytes, make(bytes, whole), MSS,
                                whole.unfinished ? tcp_at(whole) + 16 : 0, tcp_at(whole)};
    struct segment part = {.v6 = whole.v6, .options = whole.options};
    struct ncm_cutter cutter;
    size_t length;

    assert_true(ncm_cutter_start(&cutter, &bundle));
    for (; part.from < whole.payload; part.from += MSS) {
        const uint8_t *packet = ncm_cutter_next(&cutter, &length);

        part.payload = NCM_MIN(MSS, whole.payload - part.from);
        part.flags = whole.flags & (ECE | (part.from == 0 ? CWR : 0U) |
                                    (part.from + MSS >= whole.payload ? FIN | PSH : 0U));
        assert_non_null(packet);
        assert_int_equal(length, make(expected, part));
        assert_memory_equal(packet, expected, length);
    }
    assert_null(ncm_cutter_next(&cutter, &length));
}

static void a_bundle_is_cut_into_the_segments_that_a_cable_would_carry(void **state)
{
    static const size_t payloads[] = {1, MSS, MSS + 1, (size_t)3 * MSS, 65400};

    (void)state;
    for (unsigned i = 0; i < 16; i++)
        for (size_t p = 0; p < NCM_COUNT(payloads); p++)
            cut_and_compare((struct segment){.v6 = i & 1,
                                             .payload = payloads[p],
                                             .flags = i & 2 ? FIN | PSH | ECE | CWR : 0,
                                             .options = i & 4 ? 16 : 0,
                                             .unfinished = i & 8});
}

static void a_lone_packet_gets_its_checksum_which_is_never_zero(void **state)
{
    uint8_t bytes[] = {9, 9, 0x12, 0x34, 0x01, 0x02, 0x03};
    struct ncm_bundle bundle = {bytes, sizeof bytes, .checksum_at = 4, .summed_from = 2};
    struct ncm_cutter cutter;
    size_t length;

    (void)state;
    assert_true(ncm_cutter_start(&cutter, &bundle));
    assert_memory_equal(ncm_cutter_next(&cutter, &length), "\x09\x09\x12\x34\xe9\xc9\x03", 7);
    assert_null(ncm_cutter_next(&cutter, &length));
    put(bytes + 4, 2, 0xffff - 0x1234 - 0x0300);
    assert_true(ncm_cutter_start(&cutter, &bundle));
    assert_memory_equal(ncm_cutter_next(&cutter, &length) + 4, "\xff\xff", 2);

    bundle.checksum_at = sizeof bytes - 1;
    assert_false(ncm_cutter_start(&cutter, &bundle));
    assert_null(ncm_cutter_next(&cutter, &length));
}

/* What goes into a joiner is kept by port, and what comes out is cut and compared with it. */
struct bench {
    struct ncm_joiner *joiner;
    struct kept {
        uint8_t *bytes;
        size_t length;
        unsigned port;
    } kept[MOST_PACKETS];
    unsigned n_kept, n_back, bundles;
};

static void take_bundle(void *context, const struct ncm_bundle *bundle, unsigned count)
{
    struct bench *bench = context;
    struct ncm_bundle copy = *bundle;
    struct ncm_cutter cutter;
    const uint8_t *packet;
    size_t length;

    bench->bundles++;
    copy.bytes = ncm_copy(bundle->bytes, bundle->length, 1);
    assert_true(ncm_cutter_start(&cutter, &copy));
    for (; (packet = ncm_cutter_next(&cutter, &length)); count--, bench->n_back++) {
        unsigned at = 0;

        while (at < bench->n_kept && (bench->kept[at].length != length ||
                                      memcmp(bench->kept[at].bytes, packet, length) != 0))
            at++;
        assert_in_range(at, 0, bench->n_kept - 1);
        bench->kept[at].length = 0;
        for (unsigned i = 0; i < at; i++)
            assert_false(bench->kept[i].length && bench->kept[i].port == bench->kept[at].port);
    }
    assert_int_equal(count, 0);
    free(copy.bytes);
}

static void add_bytes(struct bench *bench, const uint8_t *bytes, size_t length, unsigned port)
{
    bench->kept[bench->n_kept] = (struct kept){ncm_copy(bytes, length, 1), length, port};
    ncm_joiner_add(bench->joiner, bench->kept[bench->n_kept++].bytes, length);
}

static void add(struct bench *bench, struct segment segment)
{
    uint8_t bytes[2 * MSS];

    add_bytes(bench, bytes, make(bytes, segment), segment.port);
}

/* Checks that all came back, and returns in how many bundles. */
static unsigned flush(struct bench *bench)
{
    ncm_joiner_flush(bench->joiner);

    unsigned bundles = bench->bundles;

    assert_int_equal(bench->n_back, bench->n_kept);
    for (unsigned i = 0; i < bench->n_kept; i++)
        free(bench->kept[i].bytes);
    bench->n_kept = bench->n_back = bench->bundles = 0;
    return bundles;
}

static void interleaved_connections_are_joined_each_in_its_order(void **state)
{
    static const struct {
        unsigned connections, segments, bundles;
    } cases[] = {{1, 64, 1}, {1, 65, 2}, {16, 10, 16}, {40, 3, 120}};

    for (size_t c = 0; c < NCM_COUNT(cases); c++) {
        for (size_t i = 0; i < cases[c].segments; i++)
            for (unsigned port = 0; port < cases[c].connections; port++)
                add(*state, (struct segment){port % 2, i * MSS, MSS, .port = port});
        assert_int_equal(flush(*state), cases[c].bundles);
    }
}

static void a_segment_that_is_unlike_the_others_parts_them(void **state)
{
    static const struct {
        struct segment middle;
        unsigned bundles;
    } cases[] = {
        {{.from = MSS, .payload = MSS}, 1},
        {{.from = MSS, .payload = MSS, .flags = PSH}, 2},
        {{.from = MSS, .payload = MSS - 1}, 2},
        {{.from = MSS, .payload = MSS + 1}, 3},
        {{.from = MSS + 1, .payload = MSS}, 3},
        {{.from = MSS}, 3},
        {{.from = MSS, .payload = MSS, .options = 8}, 3},
        {{.from = MSS, .payload = MSS, .unfinished = true}, 3},
    };

    for (size_t i = 0; i < 2 * NCM_COUNT(cases); i++) {
        struct segment middle = cases[i / 2].middle;

        middle.v6 = i % 2;
        add(*state, (struct segment){middle.v6, .payload = MSS});
        add(*state, middle);
        add(*state, (struct segment){middle.v6, (size_t)2 * MSS, .payload = MSS});
        assert_int_equal(flush(*state), cases[i / 2].bundles);
    }
}

/* Whether or not its checksums agree, a changed bit must reach the host as it is. */
static void no_bit_of_a_segment_is_lost_in_a_bundle(void **state)
{
    for (unsigned i = 0; i < 4; i++) {
        struct segment second = {.v6 = i & 1, .from = MSS, .payload = MSS};

        for (size_t bit = 0; bit < 8 * (tcp_at(second) + TCP_BYTES + 2); bit++) {
            uint8_t bytes[2 * MSS];
            size_t length = make(bytes, second);

            bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
            if (i & 2)
                sum_up(bytes, length, second);
            add(*state, (struct segment){second.v6, .payload = MSS});
            add_bytes(*state, bytes, length, 1);
            assert_in_range(flush(*state), i & 2 ? 1 : 2, 2);
        }
    }
}

static int set_up(void **state)
{
    struct bench *bench = *state = ncm_alloc(1, sizeof *bench);

    bench->joiner = ncm_joiner_create(take_bundle, bench);
    return 0;
}

static int tear_down(void **state)
{
    free(((struct bench *)*state)->joiner);
    free(*state);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sum_is_right_at_every_length_and_alignment),
        cmocka_unit_test(a_bundle_is_cut_into_the_segments_that_a_cable_would_carry),
        cmocka_unit_test(a_lone_packet_gets_its_checksum_which_is_never_zero),
        cmocka_unit_test(interleaved_connections_are_joined_each_in_its_order),
        cmocka_unit_test(a_segment_that_is_unlike_the_others_parts_them),
        cmocka_unit_test(no_bit_of_a_segment_is_lost_in_a_bundle),
    };

    return cmocka_run_group_tests(tests, set_up, tear_down);
}
