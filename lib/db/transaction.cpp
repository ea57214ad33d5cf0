#include <mckv/transaction.h>

#include "db/transaction_scan.h"

namespace mckv {

using detail::Checked;
using detail::guarded;

struct Transaction::State : detail::TransactionState {
  using TransactionState::TransactionState;

  Cursor cursor(const Snapshot& in_keyspace, const Range& range) noexcept {
    Cursor cursor = in_keyspace.cursor(range);
    if (!cursor.state_) return cursor;
    Status joined = guarded([&] { join_transaction(*cursor.state_, *this, range); });
    return joined.ok() ? std::move(cursor) : Cursor(nullptr, std::move(joined));
  }
};

namespace {

Status stateless(Code code) {
  return {code, code == Code::closed ? "the transaction is over"
                                     : "out of memory while beginning a transaction"};
}

}  // namespace

Transaction::Transaction(Snapshot snapshot) noexcept {
  std::ignore = guarded([&] { state_ = std::make_unique<State>(std::move(snapshot)); });
  if (!state_) stateless_ = Code::no_space;
}

Transaction::Transaction(Transaction&& other) noexcept = default;
Transaction& Transaction::operator=(Transaction&& other) noexcept = default;
Transaction::~Transaction() = default;

Result<std::string> Transaction::get(std::string_view key) noexcept {
  if (!state_) return stateless(stateless_);
  return guarded([&] { return state_->get(nullptr, key); });
}

Result<std::string> Transaction::get(const Keyspace& keyspace, std::string_view key) noexcept {
  if (!state_) return stateless(stateless_);
  return guarded([&] { return state_->get(&keyspace, key); });
}

Result<std::optional<Time>> Transaction::expiry(std::string_view key) noexcept {
  if (!state_) return stateless(stateless_);
  return guarded([&] { return state_->expiry(nullptr, key); });
}

Result<std::optional<Time>> Transaction::expiry(const Keyspace& keyspace,
                                                std::string_view key) noexcept {
  if (!state_) return stateless(stateless_);
  return guarded([&] { return state_->expiry(&keyspace, key); });
}

Cursor Transaction::cursor(const Range& range) noexcept {
  if (!state_) return Cursor(nullptr, stateless(stateless_));
  return state_->cursor(state_->snapshot(), range);
}

Cursor Transaction::cursor(const Keyspace& keyspace, const Range& range) noexcept {
  if (!state_) return Cursor(nullptr, stateless(stateless_));
  return state_->cursor(state_->snapshot().in(keyspace), range);
}

void Transaction::put(std::string_view key, std::string_view value) noexcept {
  if (state_) state_->write(nullptr, [&] { return Checked::put(key, value); });
}

void Transaction::put(std::string_view key, std::string_view value, Time expires) noexcept {
  if (state_) state_->write(nullptr, [&] { return Checked::put(key, value, expires); });
}

void Transaction::erase(std::string_view key) noexcept {
  if (state_) state_->write(nullptr, [&] { return Checked::erase(key); });
}

void Transaction::erase_range(const Range& range) noexcept {
  if (state_) state_->write(nullptr, [&] { return Checked::erase_range(range); });
}

void Transaction::put(const Keyspace& keyspace, std::string_view key,
                      std::string_view value) noexcept {
  if (state_) state_->write(&keyspace, [&] { return Checked::put(key, value); });
}

void Transaction::put(const Keyspace& keyspace, std::string_view key, std::string_view value,
                      Time expires) noexcept {
  if (state_) state_->write(&keyspace, [&] { return Checked::put(key, value, expires); });
}

void Transaction::erase(const Keyspace& keyspace, std::string_view key) noexcept {
  if (state_) state_->write(&keyspace, [&] { return Checked::erase(key); });
}

void Transaction::erase_range(const Keyspace& keyspace, const Range& range) noexcept {
  if (state_) state_->write(&keyspace, [&] { return Checked::erase_range(range); });
}

Status Transaction::commit() noexcept {
  const std::unique_ptr<State> state = std::move(state_);
  if (!state) return stateless(std::exchange(stateless_, Code::closed));
  return guarded([&] { return state->commit(); });
}

}  // namespace mckv
