add_executable(mckv_demo_writer main.cpp)
set_target_properties(mckv_demo_writer PROPERTIES OUTPUT_NAME mckv-demo-writer)
target_link_libraries(mckv_demo_writer PRIVATE mckv::mckv)
