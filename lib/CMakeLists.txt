# protobuf-c 1.5 deprecates protoc-c, in favour of protoc with its plugin.
find_program(PROTOC NAMES protoc protoc-c REQUIRED)
set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
  OUTPUT ${generated}/control.pb-c.c ${generated}/control.pb-c.h
  COMMAND ${PROTOC} --c_out=${generated} -I${PROJECT_SOURCE_DIR}/proto control.proto
  DEPENDS ${PROJECT_SOURCE_DIR}/proto/control.proto)
set_source_files_properties(${generated}/control.pb-c.c PROPERTIES COMPILE_OPTIONS -w)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(ncm STATIC ${sources} ${generated}/control.pb-c.c)
target_include_directories(ncm PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(ncm SYSTEM PUBLIC ${generated})
target_link_libraries(ncm PUBLIC PkgConfig::SODIUM PkgConfig::PROTOBUF PkgConfig::INIH
                      PkgConfig::JANSSON m)

# Each is optional, and only ncmixd ends up linked with them.
if(NCMIX_FAST_CIPHERS)
  pkg_check_modules(GCRYPT IMPORTED_TARGET libgcrypt)
  find_library(IPSEC_MB IPSec_MB)
  find_file(IPSEC_MB_HEADER intel-ipsec-mb.h)
  if(GCRYPT_FOUND)
    set_source_files_properties(cipher/gcrypt.c cipher/libraries.c PROPERTIES
                                COMPILE_DEFINITIONS NCM_HAVE_GCRYPT)
    target_link_libraries(ncm PUBLIC PkgConfig::GCRYPT)
  endif()
  if(IPSEC_MB AND IPSEC_MB_HEADER)
    set_property(SOURCE cipher/ipsec_mb.c cipher/libraries.c APPEND PROPERTY
                 COMPILE_DEFINITIONS NCM_HAVE_IPSEC_MB)
    target_link_libraries(ncm PUBLIC ${IPSEC_MB})
  endif()
endif()
