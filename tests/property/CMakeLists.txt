unknot_test_program(property property.c model.c)
unknot_test_each_collector(property test-property)
