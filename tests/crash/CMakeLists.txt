# A call site is found from the stack, so the library must keep its line numbers and frames. It is
# built again only if the one that the other tests have does not.
if(MCKV_TRACEABLE)
  add_library(mckv_traceable ALIAS mckv_internal)
else()
  mckv_add_library_variant(mckv_traceable OPTIONS -g1 -fno-optimize-sibling-calls)
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(crashes OBJECT ${sources} ../support/clock.cpp)
target_include_directories(crashes PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(crashes PUBLIC mckv_traceable GTest::gtest ${CMAKE_DL_LIBS})
target_compile_definitions(crashes PRIVATE MCKV_LIB_DIR="${PROJECT_SOURCE_DIR}/lib"
                                           MCKV_FIXTURES="${PROJECT_SOURCE_DIR}/tests/format")
mckv_add_test(crash_test LIBRARY crashes)
