find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/main\\.c$")
add_library(ncm_daemon STATIC ${sources})
target_link_libraries(ncm_daemon PUBLIC ncm_io PkgConfig::UV Threads::Threads)

add_executable(ncmixd main.c)
target_link_libraries(ncmixd PRIVATE ncm_daemon)
