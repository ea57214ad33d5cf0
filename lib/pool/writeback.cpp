#include "pool/writeback.h"

#include <system_error>

#include "base/error.h"

namespace mckv::detail {

Writeback::Call::Call(Writeback& writeback) noexcept : writeback_(writeback) {
  const Lock lock(writeback.mutex_);
  number_ = ++writeback.begun_;
  Call** last = &writeback.oldest_;
  while (*last != nullptr) last = &(*last)->newer_;
  *last = this;
}

Writeback::Call::~Call() {
  const Lock lock(writeback_.mutex_);
  Call** link = &writeback_.oldest_;
  while (*link != this) link = &(*link)->newer_;
  *link = newer_;
  const Call* oldest = writeback_.oldest_;
  writeback_.all_ended_ = oldest != nullptr ? oldest->number_ - 1 : writeback_.begun_.load();
  writeback_.ended_.notify();
}

void Writeback::require_no_failure() {
  ended_.await([this, begun = begun_.load()] { return all_ended_ >= begun || error_number_ != 0; });
  // Even for want of space it is an `io_error`: what reached the disk is now unknown.
  if (const int error = error_number_; error != 0) {
    fail(Code::io_error, "cannot sync the store: ", std::generic_category().message(error));
  }
}

}  // namespace mckv::detail
