# The program that `run` builds and drives. docs/memory-order.md describes it.
find_path(MCKV_RELACY_DIR relacy/relacy.hpp)
if(NOT MCKV_RELACY_DIR)
  return()
endif()

set(library base/epochs.cpp base/error.cpp base/status.cpp base/sync.cpp record/key_index.cpp
            record/range.cpp record/range_tombstones.cpp root/append_array.cpp root/range_index.cpp)
list(TRANSFORM library PREPEND ${PROJECT_SOURCE_DIR}/lib/)
file(GLOB scenarios CONFIGURE_DEPENDS scenarios/*.cpp)
add_library(memory_scenarios OBJECT EXCLUDE_FROM_ALL ${library} ${scenarios})
target_include_directories(memory_scenarios
  PRIVATE . ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/lib)
target_include_directories(memory_scenarios SYSTEM PRIVATE ${MCKV_xxhash_h_DIR})
# At -O1 each atomic operation keeps a call, and a line and column, of its own.
target_compile_options(memory_scenarios PRIVATE
  -O1 -g1 -UNDEBUG -DMCKV_FIBERS -U_FORTIFY_SOURCE -fsanitize=thread -fno-builtin -fno-access-control
  -ffunction-sections)

file(GLOB checker CONFIGURE_DEPENDS checker/*.cpp)
add_executable(memory_checker EXCLUDE_FROM_ALL ${checker})
target_include_directories(memory_checker PRIVATE .)
target_include_directories(memory_checker SYSTEM PRIVATE ${MCKV_RELACY_DIR})
# Relacy's fibers jump between stacks, which a fortified longjmp refuses.
target_compile_options(memory_checker PRIVATE -O2 -U_FORTIFY_SOURCE)
target_link_libraries(memory_checker PRIVATE memory_scenarios)

set(wrapped _Znwm _ZnwmSt11align_val_t _ZnamSt11align_val_t _ZdlPv _ZdlPvm _ZdlPvSt11align_val_t
            _ZdlPvmSt11align_val_t _ZdaPvSt11align_val_t memcmp memcpy memmove memset syscall
            pthread_key_create pthread_setspecific __assert_fail)
list(TRANSFORM wrapped PREPEND LINKER:--wrap=)
# The sweep names an operation by its address, which must be the same in each run.
target_link_options(memory_checker PRIVATE -no-pie LINKER:--gc-sections ${wrapped})
