#include "support/test.h"

#include <string.h>

#include "config/value.h"

static struct ncm_error error;

static void refused(bool parsed, const char *cause)
{
    if (parsed || !strstr(error.text, cause))
        fail_msg("expected \"%s\", got \"%s\"", cause, parsed ? "success" : error.text);
}

static void rates_may_be_spelt_many_ways(void **state)
{
    static const char *const spellings[] = {"10mbit",      "10 Mbit/s", "10MBIT",       "10Mbps",
                                            "10 Mb/s",     "10M",       "10000k",       "0.01gbit",
                                            "10000000bit", "10000000",  "10 Mbits/sec", "1e7"};
    uint64_t rate;

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(spellings); i++) {
        rate = 0;
        assert_true(ncm_parse_rate(spellings[i], &rate, &error));
        assert_int_equal(rate, 10000000);
    }
    refused(ncm_parse_rate("10 MB/s", &rate, &error), "may mean bytes");
    refused(ncm_parse_rate("1,5mbit", &rate, &error), "has a comma");
    refused(ncm_parse_rate("10", &rate, &error), "out of range");
    refused(ncm_parse_rate("1e999", &rate, &error), "out of range");
    refused(ncm_parse_rate("10 mibit", &rate, &error), "is not a rate");
    refused(ncm_parse_rate("", &rate, &error), "is not a rate");
}

static void a_duration_needs_a_unit(void **state)
{
    static const char *const spellings[] = {"120ms", "120 MS", "0.12s", "120000\u00b5s"};
    uint64_t duration;

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(spellings); i++) {
        duration = 0;
        assert_true(ncm_parse_duration(spellings[i], &duration, &error));
        assert_int_equal(duration, 120000);
    }
    assert_true(ncm_parse_duration("0", &duration, &error));
    assert_int_equal(duration, 0);
    refused(ncm_parse_duration("120", &duration, &error), "needs a unit");
    refused(ncm_parse_duration("-1s", &duration, &error), "out of range");
    refused(ncm_parse_duration("soon", &duration, &error), "is not a duration");
}

static void numbers_are_decimal_and_in_range(void **state)
{
    static const char *const not_numbers[] = {"nan", "inf", "0x10", "1 2", "", "1.2.3", "-"};
    uint64_t integer;
    double decimal;

    (void)state;
    assert_true(ncm_parse_integer("010", 1, 10, &integer, &error));
    assert_int_equal(integer, 10);
    refused(ncm_parse_integer("-1", 0, UINT64_MAX, &integer, &error), "out of range");
    refused(ncm_parse_integer("18446744073709551616", 0, UINT64_MAX, &integer, &error), "range");
    refused(ncm_parse_integer("1.5", 0, 9, &integer, &error), "not a whole number");
    for (size_t i = 0; i < NCM_COUNT(not_numbers); i++)
        refused(ncm_parse_decimal(not_numbers[i], 0, 99, &decimal, &error), "is not a number");
    refused(ncm_parse_decimal("-0.5", 0, 9, &decimal, &error), "from 0 to 9");
}

static void a_share_of_one_or_more_needs_its_sign(void **state)
{
    double share;

    (void)state;
    assert_true(ncm_parse_share("5 %", &share, &error) && share == 0.05);
    assert_true(ncm_parse_share("0.25", &share, &error) && share == 0.25);
    refused(ncm_parse_share("1", &share, &error), "ambiguous");
    refused(ncm_parse_share("101%", &share, &error), "out of range");
}

static void addresses_come_back_as_written(void **state)
{
    static const char *const good[] = {"192.0.2.1:1", "[2001:db8::1]:65535", "[fe80::1%eth0]:7400",
                                       "r2.example.net:7400", "r_2:80"};
    static const char *const bad[][2] = {
        {"host", "not host:port"},      {":7400", "not host:port"},
        {"[::1]", "not host:port"},     {"udp://host:1", "not host:port"},
        {"::1:7400", "in brackets"},    {"[host]:1", "not an IPv6"},
        {"[]:1", "not an IPv6"},        {"192.0.2.256:1", "not an IPv4"},
        {"two words:1", "a host name"}, {"host:0", "port 0 is out of range"},
        {"host:65536", "out of range"}, {"host:http", "not a whole number"},
    };
    char text[NCM_ADDRESS_TEXT_SIZE];
    struct ncm_address address;

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(good); i++) {
        assert_true(ncm_parse_address(good[i], &address, &error));
        assert_string_equal(ncm_format_address(text, &address), good[i]);
    }
    for (size_t i = 0; i < NCM_COUNT(bad); i++)
        refused(ncm_parse_address(bad[i][0], &address, &error), bad[i][1]);
    assert_true(ncm_parse_local_address("5001", &address, &error));
    assert_string_equal(ncm_format_address(text, &address), "127.0.0.1:5001");
}

static void formatting_is_short_and_exact(void **state)
{
    char text[NCM_NUMBER_TEXT_SIZE];

    (void)state;
    assert_string_equal(ncm_format_decimal(text, 0.1), "0.1");
    assert_string_equal(ncm_format_decimal(text, 0.1 + 0.2), "0.30000000000000004");
    assert_string_equal(ncm_format_rate(text, 2500000), "2500kbit");
    assert_string_equal(ncm_format_duration(text, 1500), "1500us");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rates_may_be_spelt_many_ways),
        cmocka_unit_test(a_duration_needs_a_unit),
        cmocka_unit_test(numbers_are_decimal_and_in_range),
        cmocka_unit_test(a_share_of_one_or_more_needs_its_sign),
        cmocka_unit_test(addresses_come_back_as_written),
        cmocka_unit_test(formatting_is_short_and_exact),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
