add_executable(c_test c_test.c)
target_link_libraries(c_test PRIVATE mckv::mckv mckv::pmemobj Threads::Threads)
target_compile_options(c_test PRIVATE -pedantic-errors -Wstrict-prototypes)
target_compile_definitions(c_test PRIVATE MCKV_EXPECTED_VERSION="${PROJECT_VERSION}")
add_dependencies(mckv_sanitize_tests c_test)

# Each CASE(name) in the program's table is a test of its own.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS c_test.c)
file(STRINGS c_test.c cases REGEX "^ +CASE\\(")
list(TRANSFORM cases REPLACE ".*\\((.*)\\).*" "\\1")
foreach(case IN LISTS cases)
  mckv_add_scratch_test(c.${case} $<TARGET_FILE:c_test> ${case} LABELS sanitize)
endforeach()
