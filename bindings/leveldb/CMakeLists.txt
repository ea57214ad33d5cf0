add_library(mckv-leveldb SHARED
  conversion.cpp database.cpp destroy.cpp entry_points.cpp files.cpp folder.cpp iterator.cpp log.cpp
  original.cpp properties.cpp repair.cpp snapshots.cpp workshop.cpp)
target_link_libraries(mckv-leveldb PRIVATE mckv::mckv leveldb::library ${CMAKE_DL_LIBS})
# It is never unloaded, for the same reason as libmckv.so.
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_link_options(mckv-leveldb PRIVATE LINKER:--version-script=${exports} LINKER:-z,nodelete)
# LevelDB's headers declare more than its shared library exports.
if(NOT MCKV_SANITIZE)
  target_link_options(mckv-leveldb PRIVATE LINKER:-z,defs)
endif()
set_target_properties(mckv-leveldb PROPERTIES LINK_DEPENDS ${exports} INSTALL_RPATH $ORIGIN)
if(MCKV_INSTALL)
  install(TARGETS mckv-leveldb)
endif()
