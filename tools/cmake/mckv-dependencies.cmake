# Finds what the library links, for its own build and for users of the installed static library.
# Leaves the Debian packages of whatever is absent in mckv_MISSING_PACKAGES.

set(mckv_MISSING_PACKAGES "")

find_package(Threads REQUIRED)
find_package(TBB QUIET)
if(NOT TBB_FOUND)
  list(APPEND mckv_MISSING_PACKAGES libtbb-dev)
endif()

foreach(mckv_part pmem pmemobj)
  find_path(MCKV_${mckv_part}_INCLUDE_DIR lib${mckv_part}.h)
  find_library(MCKV_${mckv_part}_LIBRARY ${mckv_part})
  mark_as_advanced(MCKV_${mckv_part}_INCLUDE_DIR MCKV_${mckv_part}_LIBRARY)
  if(NOT MCKV_${mckv_part}_INCLUDE_DIR OR NOT MCKV_${mckv_part}_LIBRARY)
    list(APPEND mckv_MISSING_PACKAGES lib${mckv_part}-dev)
  elseif(NOT TARGET mckv::${mckv_part})
    add_library(mckv::${mckv_part} UNKNOWN IMPORTED)
    set_target_properties(mckv::${mckv_part} PROPERTIES
      IMPORTED_LOCATION "${MCKV_${mckv_part}_LIBRARY}"
      INTERFACE_INCLUDE_DIRECTORIES "${MCKV_${mckv_part}_INCLUDE_DIR}")
  endif()
endforeach()
unset(mckv_part)
