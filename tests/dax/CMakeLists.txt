# The programs that `tools/dev dax` runs in its virtual machine. Nothing else needs them.
foreach(program checker probe writer)
  add_executable(dax_${program} EXCLUDE_FROM_ALL ${program}.cpp)
  target_link_libraries(dax_${program} PRIVATE mckv::mckv)
endforeach()
target_link_libraries(dax_probe PRIVATE mckv::pmemobj)
