find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(TBB REQUIRED)
pkg_check_modules(PMDK REQUIRED IMPORTED_TARGET libpmemobj libpmem)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)

# Every symbol of the library, for the tests of its insides.
add_library(mckv_internal STATIC ${sources})
target_compile_features(mckv_internal PUBLIC cxx_std_20)
target_compile_definitions(mckv_internal PRIVATE MCKV_VERSION="${PROJECT_VERSION}")
target_include_directories(mckv_internal PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_link_libraries(mckv_internal PUBLIC PkgConfig::PMDK TBB::tbb Threads::Threads)
add_library(mckv::mckv ALIAS mckv_internal)
