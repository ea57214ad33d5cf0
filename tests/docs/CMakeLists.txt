# The examples in the README and the API's manual are compiled and run, so that they stay true.
find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)

function(add_page_test name page language)
  set(page ${PROJECT_SOURCE_DIR}/${page})
  set(source ${name}.${language})
  set(target docs_${name}_${language})
  add_custom_command(
    OUTPUT ${source}
    COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/extract.py ${page} ${source}
    DEPENDS extract.py ${page}
    VERBATIM)
  add_executable(${target} ${source})
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/examples)
  target_link_libraries(${target} PRIVATE mckv::mckv mckv::pmemobj)
  mckv_add_scratch_test(docs.${name}_${language} $<TARGET_FILE:${target}>)
endfunction()

add_page_test(readme README.md cpp)
add_page_test(api docs/api.md cpp)
add_page_test(api docs/api.md c)
add_page_test(backups docs/backups.md cpp)
add_page_test(feeds docs/feeds.md cpp)
add_page_test(keys docs/keys.md cpp)
add_page_test(compression docs/compression.md cpp)
