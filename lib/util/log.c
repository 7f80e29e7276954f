#include "util/log.h"

void ncm_log(const struct ncm_logger *logger, enum ncm_log_level level, const char *format, ...)
{
    NCM_FORMAT(line, 640, format);

    if (logger->write)
        logger->write(logger->context, level, line);
}
