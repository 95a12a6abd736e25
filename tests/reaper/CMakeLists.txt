foreach(suite finalizers kept weak readers external fork pressure races)
  unknot_test_program(reaper-${suite} ${suite}.c fixture.c)
  unknot_test_each_collector(reaper.${suite} test-reaper-${suite})
endforeach()
