# What `cmake --install` installs. It holds no absolute path, so --prefix may be given late.
include(GNUInstallDirs)

install(TARGETS ncmix ncmixd)
install(FILES systemd/ncmixd@.service DESTINATION lib/systemd/system)
install(FILES systemd/tunnel.conf DESTINATION ${CMAKE_INSTALL_DATADIR}/ncmix/systemd)
install(DIRECTORY conf/ DESTINATION ${CMAKE_INSTALL_DATADIR}/ncmix/examples
        PATTERN *.key EXCLUDE)
install(DIRECTORY docs/ TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)
foreach(program ncmix ncmixd ncmix-mininet)
  install(FILES packaging/completion.bash RENAME ${program}
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endforeach()

# libncmix exports include/ncmix.h and nothing else.
set(exports ${PROJECT_SOURCE_DIR}/lib/api/exports.map)
add_library(libncmix SHARED lib/api/api.c)
target_link_libraries(libncmix PRIVATE ncm)
target_link_options(libncmix PRIVATE -Wl,--version-script=${exports})
set_target_properties(libncmix PROPERTIES OUTPUT_NAME ncmix VERSION ${PROJECT_VERSION} SOVERSION 0
                      LINK_DEPENDS ${exports} PUBLIC_HEADER include/ncmix.h)
# api.c is part of ncm too. Listed twice, it would pass twice through one process of clang-tidy,
# whose analyser is sound only on its first file (see scripts/test).
set_target_properties(libncmix PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
install(TARGETS libncmix)
file(RELATIVE_PATH include_from_lib ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(packaging/ncmix.pc.in ncmix.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/ncmix.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# The testbed goes where Python looks under the prefix, if it looks there at all.
set(python /usr/bin/python3)
install(PROGRAMS testbed/ncmix-mininet TYPE BIN)
install(CODE "execute_process(COMMAND ${python} -Ic \"import sys; print(*sys.path)\"
                              OUTPUT_VARIABLE python_path)")
install(CODE [[
  set(python_dir lib/python3/dist-packages)
  if(CMAKE_INSTALL_PREFIX STREQUAL /usr/local AND python_path MATCHES "/usr/local/([^ ]+-packages)")
    set(python_dir ${CMAKE_MATCH_1})
  endif()]])
install(DIRECTORY testbed/ncmix_mininet DESTINATION "\${python_dir}" PATTERN __pycache__ EXCLUDE)

function(add_man_page name section tool input)
  find_program(${tool}_path ${tool})
  if(NOT ${tool}_path)
    message(WARNING "${name}(${section}) is left out: it needs ${tool}; run scripts/install-deps")
    return()
  endif()
  set(page ${PROJECT_BINARY_DIR}/${name}.${section}.gz)
  set(make_man ${PROJECT_SOURCE_DIR}/packaging/make-man)
  add_custom_command(OUTPUT ${page} COMMAND ${make_man} ${page} ${PROJECT_VERSION} ${input}
                     DEPENDS ${make_man} ${input} ${ARGN} VERBATIM)
  add_custom_target(man_${name} ALL DEPENDS ${page})
  install(FILES ${page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
endfunction()

add_man_page(ncmix.ini 5 lowdown ${PROJECT_SOURCE_DIR}/docs/guide/configuration.md)
# These are made by running the programs.
if(NOT CMAKE_CROSSCOMPILING)
  add_man_page(ncmix 1 help2man $<TARGET_FILE:ncmix>)
  add_man_page(ncmixd 8 help2man $<TARGET_FILE:ncmixd>)
endif()
if(EXISTS ${python})
  add_man_page(ncmix-mininet 1 help2man ${PROJECT_SOURCE_DIR}/testbed/ncmix-mininet
               ${PROJECT_SOURCE_DIR}/testbed/ncmix_mininet/command.py)
endif()

include(cmake/package.cmake)
