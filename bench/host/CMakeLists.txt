if(TARGET unknot-tracer)
  add_executable(unknot-bench-host main.c measure.c shapes.c)
  target_link_libraries(unknot-bench-host PRIVATE unknot-tracer)
endif()
