# Sockets, devices and the clock, for the daemon and the commands alike.
file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(ncm_io STATIC ${sources})
target_include_directories(ncm_io PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(ncm_io PUBLIC ncm PkgConfig::MNL)
