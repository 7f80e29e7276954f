#include "util/log.h"

#include <stdarg.h>
#include <stdio.h>

void ncm_log(const struct ncm_logger *logger, enum ncm_log_level level, const char *format, ...)
{
    char line[640];
    va_list arguments;

    if (!logger->write)
        return;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    logger->write(logger->context, level, line);
}
