#pragma once

#include "backup/repository.h"

namespace mckv::detail {

/// Walks the keys of one backup, forwards, by laying each pack of its chain over those before. For
/// one thread.
class Chain {
 public:
  /// The repository must outlive it.
  Chain(const Repository& repository, std::size_t place);

  /// These two are of the newest pack.
  [[nodiscard]] const PackHead& head() const { return packs_.front()->head(); }
  [[nodiscard]] const std::string& notes() const { return notes_; }

  /// To the first key in `keys`, which lie beyond all that was asked for before. Null at their end.
  /// It has no value, and lasts until the next call.
  const Entry* seek(const Range& keys);
  const Entry* next();
  std::string_view value() { return found_->value(); }
  /// The same for one key, which reads no more than a block of each pack.
  bool has(std::string_view key);

  /// Each key with its value.
  void for_each(const std::function<void(const Entry&)>& visit);

 private:
  const Entry* settle();

  std::vector<std::unique_ptr<PackReader>> packs_;  // Newest first.
  std::string notes_;
  std::string from_;
  std::optional<std::string> end_;
  PackReader* found_ = nullptr;
};

}  // namespace mckv::detail
