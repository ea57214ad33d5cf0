mckv_add_test(recovery_test damage_test.cpp files_test.cpp invariants_test.cpp log_test.cpp
              LINK -Wl,--wrap=pread)
