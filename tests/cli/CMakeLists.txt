# These tests run the built command as a user would.
if(NOT MCKV_BUILD_TOOLS)
  return()
endif()

find_package(Python3 3.9 COMPONENTS Interpreter)
if(NOT Python3_FOUND)
  message(FATAL_ERROR "The tests of the mckv command need the Debian package python3.")
endif()

foreach(suite changes commands formats keyspaces limits manual other_stores published_files
              saved_files targets views)
  add_test(NAME cli.${suite}
           COMMAND ${CMAKE_COMMAND} -E env MCKV=$<TARGET_FILE:mckv_cli>
                   ${Python3_EXECUTABLE} -B -m unittest test_${suite}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(cli.${suite} PROPERTIES TIMEOUT 300 LABELS cli)
endforeach()

add_test(NAME cli.demo COMMAND ${PROJECT_SOURCE_DIR}/tools/demo $<TARGET_FILE_DIR:mckv_cli>)
set_tests_properties(cli.demo PROPERTIES TIMEOUT 300 LABELS cli)
