file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_executable(ncmix ${sources})
target_link_libraries(ncmix PRIVATE ncm_io ncm_solver PkgConfig::EXPAT PkgConfig::HTTP
                      PkgConfig::GRAPHVIZ)

# The assembler copies the page's files into the program.
file(GLOB page_files CONFIGURE_DEPENDS web/page/*)
set_source_files_properties(web/assets.c PROPERTIES OBJECT_DEPENDS "${page_files}"
  COMPILE_DEFINITIONS PAGE_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}/web/page")
