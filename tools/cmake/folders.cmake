# The build follows the folders: it finds them by itself and compiles each as one unit.

# Adds each folder here that has a CMakeLists.txt, apart from those named.
function(mckv_add_folders_except)
  file(GLOB lists CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */CMakeLists.txt)
  foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    if(NOT folder IN_LIST ARGN)
      add_subdirectory(${folder})
    endif()
  endforeach()
endfunction()

# Most of a source's compile time goes to its headers, so the sources that a target has in one
# folder are compiled together. Their file-local names must therefore differ. A target that sets
# its own UNITY_BUILD property is left alone.
function(mckv_join_sources target)
  get_property(decided TARGET ${target} PROPERTY UNITY_BUILD SET)
  if(decided)
    return()
  endif()
  get_property(sources TARGET ${target} PROPERTY SOURCES)
  get_property(base TARGET ${target} PROPERTY SOURCE_DIR)
  list(FILTER sources INCLUDE REGEX "\\.cpp$")
  list(LENGTH sources count)
  if(count LESS 2)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS sources)
    cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY ${base} NORMALIZE)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    # Clang's analyzer follows included sources only from a file with this word in its name.
    set_source_files_properties(${source} TARGET_DIRECTORY ${target}
                                PROPERTIES UNITY_GROUP UnifiedSource_${group})
  endforeach()
endfunction()

function(mckv_join_sources_below directory)
  get_property(targets DIRECTORY ${directory} PROPERTY BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    mckv_join_sources(${target})
  endforeach()
  get_property(children DIRECTORY ${directory} PROPERTY SUBDIRECTORIES)
  foreach(child IN LISTS children)
    mckv_join_sources_below(${child})
  endforeach()
endfunction()
