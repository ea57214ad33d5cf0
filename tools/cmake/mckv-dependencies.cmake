# Finds what the library links, for its own build and for users of the installed static library.
# Leaves the Debian packages of whatever is absent in mckv_MISSING_PACKAGES.

set(mckv_MISSING_PACKAGES "")

find_package(Threads REQUIRED)
find_package(TBB QUIET)
if(NOT TBB_FOUND)
  list(APPEND mckv_MISSING_PACKAGES libtbb-dev)
endif()

# Defines the target mckv::NAME, or adds PACKAGE to the list named MISSING.
function(mckv_import name header package missing)
  find_path(MCKV_${name}_INCLUDE_DIR ${header})
  find_library(MCKV_${name}_LIBRARY ${name})
  mark_as_advanced(MCKV_${name}_INCLUDE_DIR MCKV_${name}_LIBRARY)
  if(NOT MCKV_${name}_INCLUDE_DIR OR NOT MCKV_${name}_LIBRARY)
    set(${missing} ${${missing}} ${package} PARENT_SCOPE)
  elseif(NOT TARGET mckv::${name})
    add_library(mckv::${name} UNKNOWN IMPORTED)
    set_target_properties(mckv::${name} PROPERTIES
      IMPORTED_LOCATION "${MCKV_${name}_LIBRARY}"
      INTERFACE_INCLUDE_DIRECTORIES "${MCKV_${name}_INCLUDE_DIR}")
  endif()
endfunction()

mckv_import(pmem libpmem.h libpmem-dev mckv_MISSING_PACKAGES)
mckv_import(pmemobj libpmemobj.h libpmemobj-dev mckv_MISSING_PACKAGES)
mckv_import(zstd zdict.h libzstd-dev mckv_MISSING_PACKAGES)
