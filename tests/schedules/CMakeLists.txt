# The library's sources again, under a controlled scheduler; see docs/testing.md.
if(UNKNOT_SANITIZE)
  return() # the sanitizers do not follow fibers, and the harness has checks of its own
endif()

set(library_sources ${unknot_sources})
list(FILTER library_sources EXCLUDE REGEX "/platform/(threads|memory|describe|grace)\\.c$")
file(GLOB harness_sources CONFIGURE_DEPENDS *.c os/*.c)

add_executable(test-schedules ${harness_sources} ${library_sources})
target_include_directories(test-schedules PRIVATE . .. "${PROJECT_SOURCE_DIR}/lib"
                           "${PROJECT_SOURCE_DIR}/include")
target_compile_options(test-schedules PRIVATE -include "${CMAKE_CURRENT_SOURCE_DIR}/budgets.h")
# Without PIE the addresses in a trace are the ones that addr2line wants.
target_link_options(test-schedules PRIVATE -no-pie
                    "LINKER:--wrap=uk_scratch_take,--wrap=uk_scratch_return")

function(unknot_schedules_test name collector)
  add_test(NAME schedules.${name}.${collector}
           COMMAND test-schedules --collector=${collector} ${ARGN})
  set_tests_properties(schedules.${name}.${collector} PROPERTIES LABELS large TIMEOUT 600)
endfunction()

unknot_schedules_test(exhaust swp exhaust --cover)
unknot_schedules_test(sample swp sample --count=16000)
unknot_schedules_test(refuse swp refuse --count=2)
