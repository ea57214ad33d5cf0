# A call site is found from the stack, so this copy of the library keeps line numbers and frames.
mckv_add_library_variant(mckv_traceable OPTIONS -g1 -fno-optimize-sibling-calls)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(crashes OBJECT ${sources} ../support/clock.cpp)
target_include_directories(crashes PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(crashes PUBLIC mckv_traceable GTest::gtest ${CMAKE_DL_LIBS})
target_compile_definitions(crashes PRIVATE MCKV_LIB_DIR="${PROJECT_SOURCE_DIR}/lib"
                                           MCKV_FIXTURES="${PROJECT_SOURCE_DIR}/tests/format")
mckv_add_test(crash_test LIBRARY crashes)
