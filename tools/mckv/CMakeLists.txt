find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_path(CSV_INCLUDE_DIR csv.h REQUIRED)
find_library(CSV_LIBRARY csv REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(mckv_cli ${sources})
set_target_properties(mckv_cli PROPERTIES OUTPUT_NAME mckv)
target_include_directories(mckv_cli PRIVATE .)
target_include_directories(mckv_cli SYSTEM PRIVATE ${CSV_INCLUDE_DIR})
target_link_libraries(mckv_cli PRIVATE mckv::mckv CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json
                                       ${CSV_LIBRARY})
if(MCKV_BUILD_LEVELDB)
  target_compile_definitions(mckv_cli PRIVATE MCKV_WITH_LEVELDB)
  target_link_libraries(mckv_cli PRIVATE leveldb::library ${CMAKE_DL_LIBS})
endif()

# Two translation units: CLI11, which is slow to optimize and runs once, and all the rest.
set_target_properties(mckv_cli PROPERTIES UNITY_BUILD ${MCKV_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP UnifiedSource_cli)
set_source_files_properties(command_line.cpp PROPERTIES COMPILE_OPTIONS -Og
                                                        SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_options(mckv_cli PRIVATE $<$<CONFIG:Release>:-O2>)

configure_file(mckv.1.in mckv.1 @ONLY)
if(MCKV_INSTALL)
  install(TARGETS mckv_cli)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/mckv.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()
