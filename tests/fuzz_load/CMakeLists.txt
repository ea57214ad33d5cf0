# libFuzzer comes with Clang. The tests do not build or start this.
if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang" OR MCKV_SANITIZE MATCHES "thread")
  return()
endif()

# The sanitizers' presets build no tools, and so must not need their packages.
find_package(fmt QUIET)
find_package(nlohmann_json QUIET)
find_path(CSV_INCLUDE_DIR csv.h)
find_library(CSV_LIBRARY csv)
if(NOT fmt_FOUND OR NOT nlohmann_json_FOUND OR NOT CSV_LIBRARY)
  message(STATUS "load_fuzzer needs libcsv-dev, libfmt-dev and nlohmann-json3-dev")
  return()
endif()

set(command ${PROJECT_SOURCE_DIR}/tools/mckv)
file(GLOB sources CONFIGURE_DEPENDS ${command}/formats/*.cpp)
list(FILTER sources EXCLUDE REGEX "/(source|leveldb_directory)\\.cpp$")
foreach(name console interrupt text times units)
  list(APPEND sources ${command}/base/${name}.cpp)
endforeach()

add_executable(load_fuzzer EXCLUDE_FROM_ALL load_fuzzer.cpp memory_source.cpp ${sources})
target_include_directories(load_fuzzer PRIVATE ${command} ${PROJECT_SOURCE_DIR}/include)
target_include_directories(load_fuzzer SYSTEM PRIVATE ${CSV_INCLUDE_DIR})
target_link_libraries(load_fuzzer PRIVATE fmt::fmt nlohmann_json::nlohmann_json ${CSV_LIBRARY})
set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
target_compile_options(load_fuzzer PRIVATE ${sanitizers} -UNDEBUG -D_GLIBCXX_ASSERTIONS)
target_link_options(load_fuzzer PRIVATE ${sanitizers})
