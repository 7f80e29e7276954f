/* An HTTP request, cut anywhere, is either incomplete or reads as the whole does. */
#include <assert.h>

#include "daemon/request.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    enum http_request whole = request_parse_http((const char *)data, size);
    enum http_request half = request_parse_http((const char *)data, size / 2);

    assert(half == HTTP_INCOMPLETE || half == whole);
    return 0;
}
