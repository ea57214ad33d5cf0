# A call site is found from the stack, so this copy of the library keeps line numbers and frames.
mckv_add_library_variant(mckv_traceable OPTIONS -g1 -fno-optimize-sibling-calls)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
mckv_add_test(crash_test ${sources} ../support/clock.cpp LIBRARY mckv_traceable
              LINK ${CMAKE_DL_LIBS})
target_compile_definitions(crash_test PRIVATE MCKV_LIB_DIR="${PROJECT_SOURCE_DIR}/lib"
                                              MCKV_FIXTURES="${PROJECT_SOURCE_DIR}/tests/format")
