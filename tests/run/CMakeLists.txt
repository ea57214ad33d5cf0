mckv_add_test(run_test index_test.cpp LABELS sanitize)
