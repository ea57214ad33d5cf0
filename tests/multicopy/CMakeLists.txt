# The template's header stands alone, so these tests link none of the library.
add_library(mckv_headers INTERFACE)
target_include_directories(mckv_headers INTERFACE ${PROJECT_SOURCE_DIR}/include)
mckv_add_test(multicopy_test multicopy_test.cpp LIBRARY mckv_headers)

mckv_add_scratch_test(multicopy.a_missing_helper_is_named
                      ${CMAKE_CURRENT_SOURCE_DIR}/missing_helper.sh ${CMAKE_CXX_COMPILER})
