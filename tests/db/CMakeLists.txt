mckv_add_test(db_test attach_test.cpp compression_test.cpp
              cursor_test.cpp destroy_test.cpp directory_test.cpp
              estimate_test.cpp expiry_test.cpp floor_test.cpp follow_test.cpp footprint_test.cpp handle_test.cpp
              key_test.cpp keyspace_test.cpp limit_test.cpp open_test.cpp stats_test.cpp
              transaction_test.cpp update_test.cpp wrong_clock_test.cpp ../support/clock.cpp
              LABELS sanitize)
