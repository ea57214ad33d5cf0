mckv_add_test(base_test memory_test.cpp LABELS sanitize)
