mckv_add_test(compaction_test shape_test.cpp space_test.cpp)
