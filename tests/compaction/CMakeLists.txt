mckv_add_test(compaction_test held_reader_test.cpp shape_test.cpp space_test.cpp
              ../support/clock.cpp)
