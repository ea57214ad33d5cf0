# The whole package is laid out in python/ of the build, which can go on PYTHONPATH.
set(package ${PROJECT_BINARY_DIR}/python/mckv)

Python3_add_library(mckv_python MODULE WITH_SOABI
  native/calls.cpp native/changes.cpp native/module.cpp native/readers.cpp native/rows.cpp
  native/store.cpp native/walked_transaction.cpp native/writes.cpp)
target_include_directories(mckv_python SYSTEM PRIVATE ${MCKV_pybind11_pybind11_h_DIR})
target_link_libraries(mckv_python PRIVATE mckv::mckv)
target_link_options(mckv_python PRIVATE LINKER:--exclude-libs,ALL LINKER:-z,nodelete)
target_compile_options(mckv_python PRIVATE $<$<CONFIG:Release>:-O2>)
set_target_properties(mckv_python PROPERTIES
  OUTPUT_NAME _native LIBRARY_OUTPUT_DIRECTORY ${package} CXX_VISIBILITY_PRESET hidden)

file(GLOB files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/mckv mckv/*.py* mckv/py.typed)
foreach(file IN LISTS files)
  configure_file(mckv/${file} ${package}/${file} COPYONLY)
endforeach()
