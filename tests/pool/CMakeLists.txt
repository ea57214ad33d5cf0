mckv_add_test(pool_test catalog_test.cpp pool_file_test.cpp shrink_test.cpp trim_test.cpp LABELS sanitize)
