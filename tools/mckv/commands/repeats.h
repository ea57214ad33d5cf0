// Keys that a load meets more than once.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formats/spool.h"

namespace mckv::cli {

/// Whether keyspaces, and the keys in each, come in strictly ascending order, as in a dump. Then
/// none repeats.
class KeyOrder {
 public:
  void enter(std::string_view keyspace);
  void see(std::string_view key);
  [[nodiscard]] bool ascends() const { return ascends_; }

 private:
  std::string keyspace_;
  std::optional<std::string> key_;
  bool ascends_ = true;
};

/// Counts repeats by 64-bit hashes of the keys. Past 4 MiB these wait in temporary files, and need
/// about a bit of memory each. If the files fail the count is given up, and the load goes on.
class Repeats {
 public:
  void see(std::string_view keyspace, std::string_view key);
  /// What to tell the user, if anything. Call it once, at the end.
  std::optional<std::string> remark();

 private:
  void spill();
  std::uint64_t count();
  void unless_given_up(const std::function<void()>& work);

  std::vector<std::uint64_t> hashes_;
  std::vector<Spool> parts_;  // By the top bits of a hash, so that equal ones meet in one.
  std::string problem_;
};

}  // namespace mckv::cli
