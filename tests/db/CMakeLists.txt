mckv_add_test(db_test attach_test.cpp cursor_test.cpp directory_test.cpp handle_test.cpp
              key_test.cpp limit_test.cpp open_test.cpp stats_test.cpp transaction_test.cpp
              LABELS sanitize)
