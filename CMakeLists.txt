cmake_minimum_required(VERSION 3.21)
project(ncmix VERSION 0.1.0 DESCRIPTION "Network coding that people can deploy" LANGUAGES C)

option(NCMIX_TESTS "Build the tests and benchmarks" OFF)
option(NCMIX_WERROR "Treat warnings as errors" OFF)
option(NCMIX_SANITIZE "Build with ASan and UBSan" OFF)
option(NCMIX_FAST_CIPHERS "Use libgcrypt and intel-ipsec-mb, where they are installed" ON)
option(NCMIX_FUZZ "Build the libFuzzer targets (needs clang)" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
# Assertions guard our own bugs, and stay on.
set(CMAKE_C_FLAGS_RELWITHDEBINFO "-O2 -g")
set(CMAKE_C_FLAGS_RELEASE "-O2")
set(CMAKE_C_STANDARD 17)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

add_compile_definitions(_GNU_SOURCE NCM_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wmissing-prototypes -Wformat=2
                    -fstack-protector-strong -fno-semantic-interposition -fno-math-errno)
add_link_options(-Wl,-z,relro,-z,now -Wl,--as-needed)
if(NCMIX_WERROR)
  # What a new library deprecates may be all that an older one has.
  add_compile_options(-Werror -Wno-error=deprecated-declarations)
endif()
if(NCMIX_SANITIZE OR NCMIX_FUZZ)
  add_compile_options(-O1 -fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()
if(NCMIX_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# A packet passes many small functions in many files. Inlining them saves a twentieth of its cost.
if(NOT DEFINED CMAKE_INTERPROCEDURAL_OPTIMIZATION AND NOT NCMIX_SANITIZE AND NOT NCMIX_FUZZ
   AND CMAKE_BUILD_TYPE MATCHES "^Rel")
  include(CheckIPOSupported)
  check_ipo_supported(RESULT CMAKE_INTERPROCEDURAL_OPTIMIZATION)
endif()

find_package(PkgConfig REQUIRED)
pkg_check_modules(UV REQUIRED IMPORTED_TARGET libuv)
pkg_check_modules(SODIUM REQUIRED IMPORTED_TARGET libsodium)
pkg_check_modules(PROTOBUF REQUIRED IMPORTED_TARGET libprotobuf-c)
pkg_check_modules(INIH REQUIRED IMPORTED_TARGET inih)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(EXPAT REQUIRED IMPORTED_TARGET expat)
pkg_check_modules(HTTP REQUIRED IMPORTED_TARGET libmicrohttpd>=0.9.73)
pkg_check_modules(GRAPHVIZ REQUIRED IMPORTED_TARGET libgvc)
pkg_check_modules(MNL REQUIRED IMPORTED_TARGET libmnl)

add_subdirectory(lib)
add_subdirectory(io)
add_subdirectory(solver)
add_subdirectory(daemon)
add_subdirectory(cli)
include(cmake/install.cmake)

if(NCMIX_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(NCMIX_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
