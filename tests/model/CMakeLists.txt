mckv_add_test(model_test inspector.cpp invariants.cpp invariants_test.cpp model_test.cpp
              LABELS sanitize)
