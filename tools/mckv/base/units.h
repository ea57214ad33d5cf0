// Quantities as people read them.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace mckv::cli {

/// Such as "512 B" or "1.5 MiB".
std::string human_bytes(std::uint64_t bytes);
/// Such as "65,535".
std::string grouped(std::uint64_t number);
/// Such as "1 run" or "1,024 runs".
std::string counted(std::uint64_t number, std::string_view noun);

}  // namespace mckv::cli
