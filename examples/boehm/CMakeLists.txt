add_executable(example-widgets widgets.c)
target_link_libraries(example-widgets PRIVATE unknot::boehm)
add_test(NAME example.widgets COMMAND example-widgets)
