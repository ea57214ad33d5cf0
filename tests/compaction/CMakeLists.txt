mckv_add_test(compaction_test assertions_test.cpp full_test.cpp held_reader_test.cpp plan_test.cpp
              shape_test.cpp space_test.cpp upkeep_test.cpp ../support/clock.cpp)
