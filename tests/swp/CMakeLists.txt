unknot_test_program(swp-work work.c)
add_test(NAME swp-work COMMAND test-swp-work)

# It reaches into headers, so it needs the library's own symbols.
add_executable(test-swp-verifier verifier.c)
target_include_directories(test-swp-verifier PRIVATE .. "${PROJECT_SOURCE_DIR}/lib")
target_link_libraries(test-swp-verifier PRIVATE unknot::static PkgConfig::CMOCKA)
add_test(NAME swp-verifier COMMAND test-swp-verifier)
