mckv_add_test(disks_test disk.cpp full_disk_test.cpp)
