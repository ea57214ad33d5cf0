#include "walked_transaction.h"

#include <optional>

namespace mckv::python {

bool Newcomers::reach(std::string_view key) {
  if (reverse_) {
    ahead_.end = key;
  } else {
    (ahead_.begin = key)->push_back('\0');
  }
  return keys_.contains(key);
}

std::shared_ptr<Newcomers> WalkedTransaction::begin_walk(const Keyspace& keyspace, Range range,
                                                         bool reverse) {
  forget_ended_walks();
  auto walk = std::make_shared<Newcomers>(keyspace.name(), std::move(range), reverse);
  walks_.push_back(walk);
  return walk;
}

void WalkedTransaction::put(const Keyspace& keyspace, std::string_view key, std::string_view value,
                            Time expires) {
  forget_ended_walks();
  std::optional<bool> is_new;
  for (const auto& held : walks_) {
    const std::shared_ptr<Newcomers> walk = held.lock();
    if (!walk || !walk->is_ahead(keyspace, key)) continue;
    if (!is_new) is_new = !expiry(keyspace, key).ok();
    if (*is_new) walk->add(key);
  }
  Transaction::put(keyspace, key, value, expires);
}

void WalkedTransaction::forget_ended_walks() {
  std::erase_if(walks_, [](const auto& walk) { return walk.expired(); });
}

}  // namespace mckv::python
