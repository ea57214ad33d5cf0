// What mckv-cluster can do. Each works in `directory`, which is empty, and throws if it fails.
#pragma once

#include <chrono>
#include <filesystem>

namespace mckv::cluster {

/// Loads the lines of UnicodeData.txt, kills the leader half way, and checks every member's copy.
void load(const std::filesystem::path& directory, const std::filesystem::path& unicode_data);

/// Measures the commits of 1 writer and of 32, each for `duration`.
void rate(const std::filesystem::path& directory, std::chrono::duration<double> duration);

/// Measures the time and the memory that members take to join a group of that size, to outlast one
/// that is stopped, and to make the largest writes.
void size(const std::filesystem::path& directory, std::uint64_t data_mib);

}  // namespace mckv::cluster
