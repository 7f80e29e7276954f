#include "settings.h"

#include "config/value.h"

bool cli_settings(const struct cli_call *call, struct ncm_settings *settings)
{
    const char *scheme = cli_option(call, "scheme"), *algorithm = cli_option(call, "algorithm");
    struct ncm_error error;

    if (scheme && !ncm_parse_scheme(scheme, &settings->scheme, &error))
        cli_fail(CLI_BAD_INPUT, "--scheme: %s", error.text);
    else if (algorithm && !ncm_parse_algorithm(algorithm, &settings->algorithm, &error))
        cli_fail(CLI_BAD_INPUT, "--algorithm: %s", error.text);
    else
        return true;
    return false;
}
