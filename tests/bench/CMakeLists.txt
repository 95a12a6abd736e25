if(NOT TARGET unknot-bench)
  return()
endif()

unknot_test_program(bench-figures figures.c)
target_link_libraries(test-bench-figures PRIVATE bench-figures bench-harness)
add_test(NAME bench.figures COMMAND test-bench-figures)

# The runner's own object files, with faults planted between them and the library.
add_executable(test-bench-faulty faults.c)
target_link_libraries(test-bench-faulty PRIVATE bench-unknot)
target_link_options(test-bench-faulty PRIVATE
  -Wl,--wrap=uk_new,--wrap=uk_new_sized,--wrap=uk_give,--wrap=uk_store)

find_package(Python3 QUIET COMPONENTS Interpreter)
if(NOT Python3_FOUND)
  message(STATUS "unknot: Python is missing, so the benchmark's smoke test is left out")
  return()
endif()
add_test(NAME bench.smoke COMMAND Python3::Interpreter "${CMAKE_CURRENT_SOURCE_DIR}/smoke.py"
         $<TARGET_FILE:unknot-bench> $<TARGET_FILE:test-bench-faulty>)
set_tests_properties(bench.smoke PROPERTIES TIMEOUT 300)
