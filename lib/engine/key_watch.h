#pragma once

#include <set>
#include <string>

#include "base/record.h"

namespace mckv::detail {

/// Notices writes to some keys. A condition that is slow to check is checked with no lock held, and
/// leaves one of these with the writer to catch what is written meanwhile. Under the root's lock.
class KeyWatch {
 public:
  using Keys = std::set<std::string, std::less<>>;

  explicit KeyWatch(const Keys& keys) : keys_(keys) {}

  [[nodiscard]] bool written() const { return written_; }

  void notice(Record record) noexcept {
    if (written_) return;
    const auto key = keys_.lower_bound(record.key());
    written_ =
        key != keys_.end() && (record.kind() == Kind::range
                                   ? *key < record.value()
                                   : record.kind() == Kind::range_to_last || *key == record.key());
  }

 private:
  const Keys& keys_;
  bool written_ = false;
};

}  // namespace mckv::detail
