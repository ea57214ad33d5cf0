mckv_add_test(recovery_test attached_test.cpp damage_test.cpp files_test.cpp invariants_test.cpp
              keyspaces_test.cpp log_test.cpp LINK -Wl,--wrap=pread)
