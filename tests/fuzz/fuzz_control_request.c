/* A control request, cut anywhere, is either incomplete or reads as the whole does. */
#include <assert.h>

#include "daemon/request.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    enum control_request whole = request_parse_control((const char *)data, size);
    enum control_request half = request_parse_control((const char *)data, size / 2);

    assert(half == CONTROL_INCOMPLETE || half == whole);
    return 0;
}
