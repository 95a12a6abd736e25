foreach(suite finalizers weak readers)
  unknot_test_program(reaper-${suite} ${suite}.c fixture.c)
  unknot_test_each_collector(reaper.${suite} test-reaper-${suite})
endforeach()
