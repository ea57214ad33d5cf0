mckv_add_scratch_test(headers.an_older_cxx_gets_one_error
                      ${CMAKE_CURRENT_SOURCE_DIR}/older_cxx.sh ${CMAKE_CXX_COMPILER})

add_executable(no_exceptions no_exceptions.cpp)
target_compile_options(no_exceptions PRIVATE -fno-exceptions -fno-rtti)
target_link_libraries(no_exceptions PRIVATE mckv::mckv)
mckv_add_scratch_test(headers.work_without_exceptions $<TARGET_FILE:no_exceptions>)
