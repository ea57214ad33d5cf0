mckv_add_test(run_test group_test.cpp index_test.cpp LABELS sanitize)
