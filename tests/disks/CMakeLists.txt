mckv_add_test(disks_test cold_test.cpp disk.cpp full_disk_test.cpp overlay_test.cpp)
