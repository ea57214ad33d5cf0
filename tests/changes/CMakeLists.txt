# tests/plant links these too.
add_library(changes_tests OBJECT backups_test.cpp feed_test.cpp model_test.cpp ../support/clock.cpp)
target_include_directories(changes_tests PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_compile_definitions(changes_tests PRIVATE MCKV_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(changes_tests PUBLIC mckv_internal GTest::gtest)
mckv_add_test(changes_test LIBRARY changes_tests LABELS sanitize)
