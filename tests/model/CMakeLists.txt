mckv_add_test(model_test model_test.cpp LABELS sanitize)
