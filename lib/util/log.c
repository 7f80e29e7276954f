#include "util/log.h"

void ncm_log(const struct ncm_logger *logger, enum ncm_log_level level, const char *format, ...)
{
    if (!logger->write)
        return;
    NCM_FORMAT(line, 640, format);
    logger->write(logger->context, level, line);
}
