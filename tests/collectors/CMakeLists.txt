foreach(suite claims rounds epochs)
  unknot_test_program(collectors-${suite} ${suite}.c)
  add_test(NAME collectors.${suite} COMMAND test-collectors-${suite})
endforeach()

# It reaches into headers, so it needs the library's own symbols.
add_executable(test-collectors-verifier verifier.c)
target_include_directories(test-collectors-verifier PRIVATE .. "${PROJECT_SOURCE_DIR}/lib")
target_link_libraries(test-collectors-verifier PRIVATE unknot::static PkgConfig::CMOCKA)
add_test(NAME collectors.verifier COMMAND test-collectors-verifier)

# Short runs under the controlled scheduler, which sanitizer builds lack. `soak` has the long ones.
if(NOT UNKNOT_SANITIZE)
  foreach(collector bacon-rajan bacon-rajan,urcu=off lins lin-hou trial-deletion)
    add_test(NAME schedules.sample.${collector}
             COMMAND test-schedules --collector=${collector} sample --count=1200)
    add_test(NAME schedules.refuse.${collector}
             COMMAND test-schedules --collector=${collector} refuse --count=1)
  endforeach()
endif()
