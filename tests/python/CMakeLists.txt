if(NOT MCKV_BUILD_PYTHON)
  return()
endif()

foreach(suite changes exit gil lifetimes mapping store transaction_walks types)
  add_test(NAME python.${suite}
           COMMAND ${CMAKE_COMMAND} -E env PYTHONPATH=${PROJECT_BINARY_DIR}/python
                   ${Python3_EXECUTABLE} -B -m unittest test_${suite}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(python.${suite} PROPERTIES TIMEOUT 300 LABELS python)
endforeach()
