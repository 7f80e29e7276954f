/* The entry point that libFuzzer calls. Seeds for fuzz_NAME.c go in corpus/NAME. */
#pragma once

#include <stddef.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
