pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET libisal)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

# Code that several tests or benchmarks share.
file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(ncm_support STATIC ${support})
target_include_directories(ncm_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR})
target_compile_definitions(ncm_support PUBLIC NCM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(ncm_support PUBLIC ncm PkgConfig::CMOCKA PkgConfig::JANSSON PkgConfig::ISAL
                      ncm_solver ncm_daemon)

add_custom_target(benchmarks)
add_dependencies(benchmarks ncmix ncmixd)

file(GLOB programs CONFIGURE_DEPENDS unit/*.c sim/*.c bench/*.c)
foreach(source ${programs})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE ncm_support)
  if(name MATCHES "^test_")
    add_test(NAME ${name} COMMAND ${name})
    set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 300)
  else()
    add_dependencies(benchmarks ${name})
  endif()
endforeach()
