/* What every C test includes. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/*
 * The path of a file in the folder that NCMIX_TESTDATA names, valid until the next call.
 * If there is no such file, ends the program as skipped.
 */
const char *test_data_path(const char *relative);
