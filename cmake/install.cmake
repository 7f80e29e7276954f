# What `cmake --install` installs.
include(GNUInstallDirs)

set_target_properties(ncmixd PROPERTIES EXCLUDE_FROM_ALL OFF)
install(TARGETS ncmix ncmixd COMPONENT programs)
install(DIRECTORY conf/ DESTINATION ${CMAKE_INSTALL_DATADIR}/ncmix/examples COMPONENT docs)
