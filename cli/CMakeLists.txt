file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_executable(ncmix ${sources})
target_link_libraries(ncmix PRIVATE ncm_io ncm_solver PkgConfig::EXPAT)
