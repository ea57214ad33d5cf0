mckv_add_test(model_test guide_test.cpp inspector.cpp invariants.cpp invariants_test.cpp model_test.cpp piles_test.cpp
              transaction_test.cpp ../support/clock.cpp LABELS sanitize)
if(MCKV_SANITIZE)
  target_compile_definitions(model_test PRIVATE MCKV_SANITIZED)
endif()
