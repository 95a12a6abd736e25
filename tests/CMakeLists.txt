pkg_check_modules(CMOCKA IMPORTED_TARGET cmocka)
if(NOT CMOCKA_FOUND)
  message(STATUS "unknot: cmocka is missing, so the tests are left out")
  return()
endif()

# The name of each collector is the name of its folder, with hyphens.
file(GLOB collector_folders CONFIGURE_DEPENDS LIST_DIRECTORIES true
     RELATIVE "${PROJECT_SOURCE_DIR}/lib/collectors" "${PROJECT_SOURCE_DIR}/lib/collectors/*")
list(FILTER collector_folders EXCLUDE REGEX "\\.|^common$")
string(REPLACE "_" "-" unknot_collectors "${collector_folders}")

# Registers a command as one test for each collector, chosen through UNKNOT_OPTIONS.
function(unknot_test_each_collector name)
  foreach(collector IN LISTS unknot_collectors)
    add_test(NAME ${name}.${collector} COMMAND ${ARGN})
    set_tests_properties(${name}.${collector} PROPERTIES
                         ENVIRONMENT UNKNOT_OPTIONS=collector=${collector}
                         SKIP_RETURN_CODE 77 TIMEOUT 300)
  endforeach()
endfunction()

# Builds the cmocka program test-NAME from the given sources.
function(unknot_test_program name)
  add_executable(test-${name} ${ARGN})
  target_include_directories(test-${name} PRIVATE "${PROJECT_SOURCE_DIR}/tests")
  target_link_libraries(test-${name} PRIVATE unknot::unknot PkgConfig::CMOCKA Threads::Threads)
endfunction()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite IN LISTS suites)
  get_filename_component(folder "${suite}" DIRECTORY)
  add_subdirectory("${folder}")
endforeach()
