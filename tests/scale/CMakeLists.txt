unknot_test_program(deep deep.c)
unknot_test_program(unasked unasked.c)

# Short forms. Recursion over 30,000 objects would already overflow the test's stack.
unknot_test_each_collector(scale.deep-short test-deep 30000)
unknot_test_each_collector(scale.last-cycle test-unasked "last_cycle_*")

function(unknot_large_test name)
  add_test(NAME scale.${name} COMMAND ${ARGN})
  set_tests_properties(scale.${name} PROPERTIES LABELS large TIMEOUT 900
                       ENVIRONMENT UNKNOT_OPTIONS=collector=swp)
endfunction()

unknot_large_test(deep test-deep 10000000)
unknot_large_test(peak-bytes test-unasked "peak_*")
if(TARGET unknot-stress)
  unknot_large_test(flat-visits "${CMAKE_CURRENT_SOURCE_DIR}/flat-visits"
                    $<TARGET_FILE:unknot-stress>)
endif()
