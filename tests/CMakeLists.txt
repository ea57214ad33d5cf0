find_package(GTest REQUIRED)
include(GoogleTest)

# Tests are most of the code, and their time goes to compiling rather than to running.
add_compile_options($<$<NOT:$<CONFIG:Debug>>:-O1>)

# Builds the tests labelled `sanitize`, and no others.
add_custom_target(mckv_sanitize_tests)

# mckv_add_test(NAME SOURCE... [LIBRARY variant] [LINK library...] [LABELS label...] [TIMEOUT s])
#
# A GoogleTest program whose cases CTest runs one by one, labelled with their folder's name and with
# LABELS. It may include "support/..." and the library's own headers, such as "graph/node.h".
function(mckv_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "LIBRARY;TIMEOUT" "LINK;LABELS")
  if(NOT arg_LIBRARY)
    set(arg_LIBRARY mckv_internal)
  endif()
  if(NOT arg_TIMEOUT)
    set(arg_TIMEOUT 300)
  endif()
  add_executable(${name} ${arg_UNPARSED_ARGUMENTS})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(${name} PRIVATE ${arg_LINK} ${arg_LIBRARY} GTest::gtest_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
                       PROPERTIES TIMEOUT ${arg_TIMEOUT})

  # gtest_discover_tests cannot pass a list as a property's value.
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME folder)
  list(APPEND arg_LABELS ${folder})
  set(script ${CMAKE_CURRENT_BINARY_DIR}/${name}_labels.cmake)
  file(WRITE ${script} "set_tests_properties(\${${name}_TESTS} PROPERTIES LABELS \"${arg_LABELS}\")")
  set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${script})
  if("sanitize" IN_LIST arg_LABELS)
    add_dependencies(mckv_sanitize_tests ${name})
  endif()
endfunction()

# mckv_add_scratch_test(NAME PROGRAM [argument...] [LABELS label...])
#
# A test that runs any program in a directory of its own, and passes if that exits with 0.
function(mckv_add_scratch_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "LABELS")
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME folder)
  list(APPEND arg_LABELS ${folder})
  add_test(NAME ${name}
           COMMAND ${PROJECT_SOURCE_DIR}/tests/support/in_scratch ${arg_UNPARSED_ARGUMENTS})
  set_tests_properties(${name} PROPERTIES TIMEOUT 300 LABELS "${arg_LABELS}")
endfunction()

# mckv_add_library_variant(NAME [DEFINITIONS macro...] [OPTIONS flag...])
#
# The whole library again, with assertions on and other macros, which reach whatever links it. It is
# compiled only when something needs it.
function(mckv_add_library_variant name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "DEFINITIONS;OPTIONS")
  mckv_compile_library(${name} STATIC EXCLUDE_FROM_ALL)
  target_compile_definitions(${name} PUBLIC ${arg_DEFINITIONS})
  target_compile_options(${name} PUBLIC -UNDEBUG ${arg_OPTIONS})
endfunction()

mckv_add_folders_except()
