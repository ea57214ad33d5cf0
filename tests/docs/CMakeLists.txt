# The examples in the API's manual are compiled and run, so that they stay true.
find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)

set(page ${PROJECT_SOURCE_DIR}/docs/api.md)
foreach(language cpp c)
  add_custom_command(
    OUTPUT api.${language}
    COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/extract.py ${page} api.${language}
    DEPENDS extract.py ${page}
    VERBATIM)
  add_executable(docs_${language} api.${language})
  target_include_directories(docs_${language} PRIVATE ${PROJECT_SOURCE_DIR}/examples)
  target_link_libraries(docs_${language} PRIVATE mckv::mckv mckv::pmemobj)
  mckv_add_scratch_test(docs.api_${language} $<TARGET_FILE:docs_${language}>)
endforeach()
