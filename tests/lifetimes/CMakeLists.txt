add_compile_definitions(SANITIZED=$<BOOL:${UNKNOT_SANITIZE}>)

foreach(suite finalizers kept weak readers external fork pressure races)
  unknot_test_program(lifetimes-${suite} ${suite}.c fixture.c)
  unknot_test_each_collector(lifetimes.${suite} test-lifetimes-${suite})
endforeach()

# These two reach inside the library.
foreach(suite refusals adoption)
  add_executable(test-lifetimes-${suite} ${suite}.c fixture.c)
  target_include_directories(test-lifetimes-${suite} PRIVATE .. "${PROJECT_SOURCE_DIR}/lib")
  target_link_libraries(test-lifetimes-${suite} PRIVATE unknot::static PkgConfig::CMOCKA)
  unknot_test_each_collector(lifetimes.${suite} test-lifetimes-${suite})
endforeach()
target_link_options(test-lifetimes-refusals PRIVATE
                    LINKER:--wrap=uk_os_alloc,--wrap=uk_os_map,--wrap=uk_os_thread_start
                    LINKER:--wrap=uk_os_barrier,--wrap=uk_record_new)

add_executable(test-lifetimes-unload unload.c)
target_include_directories(test-lifetimes-unload PRIVATE .. "${PROJECT_SOURCE_DIR}/include")
target_link_libraries(test-lifetimes-unload PRIVATE PkgConfig::CMOCKA Threads::Threads ${CMAKE_DL_LIBS})
target_compile_definitions(test-lifetimes-unload PRIVATE LIBRARY="$<TARGET_FILE:unknot>")
add_dependencies(test-lifetimes-unload unknot)
add_test(NAME lifetimes.unload COMMAND test-lifetimes-unload)

# The program in the manual.
set(manual "${PROJECT_SOURCE_DIR}/docs/lifetimes.md")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${manual}")
file(READ "${manual}" text)
string(REGEX MATCH "```c\n([^`]*)```" text "${text}")
file(CONFIGURE OUTPUT manual.c CONTENT "@CMAKE_MATCH_1@" @ONLY)
add_executable(test-lifetimes-manual "${CMAKE_CURRENT_BINARY_DIR}/manual.c")
target_link_libraries(test-lifetimes-manual PRIVATE unknot::unknot)
add_test(NAME lifetimes.manual COMMAND test-lifetimes-manual)
set_tests_properties(lifetimes.manual PROPERTIES PASS_REGULAR_EXPRESSION "^goodbye 1\ngoodbye 2\ngone\n$")
