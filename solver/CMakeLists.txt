# The exact solver. It goes into ncmix and the tests, and never into the daemon.
pkg_check_modules(CBC REQUIRED IMPORTED_TARGET cbc)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(ncm_solver STATIC ${sources})
target_include_directories(ncm_solver PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(ncm_solver PUBLIC ncm PRIVATE ncm_io PkgConfig::CBC)
