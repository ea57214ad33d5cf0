#include "crash/script.h"

#include "base/error.h"
#include "base/hash.h"
#include "record/record.h"

namespace mckv::test {
namespace {

Digest digest_of(const std::pair<const std::string, std::string>& entry) {
  return detail::record_digest(detail::hash(entry.first), entry.second, detail::never);
}

Status run_transaction(Db& db, const Write& write) {
  Transaction transaction = db.begin();
  const Result<std::string> found = transaction.get(write.changes.front().key);
  if (!found.ok() && found.status().code() != Code::not_found) return found.status();
  if (found.ok() ? write.expected != *found : write.expected.has_value()) {
    return {Code::conflict, "a transaction read the wrong value"};
  }
  for (const Write::Change& change : write.changes) {
    change.value ? transaction.put(change.key, *change.value) : transaction.erase(change.key);
  }
  return transaction.commit();
}

Status run_batch(Db& db, const Write& write) {
  Batch batch;
  for (const Write::Change& change : write.changes) {
    if (change.range) {
      batch.erase_range(*change.range);
    } else {
      change.value ? batch.put(change.key, *change.value) : batch.erase(change.key);
    }
  }
  return db.write(batch);
}

}  // namespace

Status Write::apply_to(Db& db) const {
  const Change& first = changes.front();
  if (way == Way::batch) return run_batch(db, *this);
  if (way == Way::transaction) return run_transaction(db, *this);
  if (way == Way::exchange) return db.compare_exchange(first.key, expected, first.value);
  if (first.range) return db.erase_range(*first.range);
  return first.value ? db.put(first.key, *first.value) : db.erase(first.key);
}

Model::Model(const Reader& reader) {
  Cursor cursor = reader.cursor();
  for (const auto [key, value] : cursor) digest_ += digest_of(*map_.emplace(key, value).first);
  detail::throw_unless_ok(cursor.status());
}

std::optional<std::string> Model::get(const std::string& key) const {
  const auto found = map_.find(key);
  return found == map_.end() ? std::nullopt : std::optional(found->second);
}

void Model::set(const std::string& key, const std::optional<std::string>& value) {
  if (const auto old = map_.find(key); old != map_.end()) {
    digest_ -= digest_of(*old);
    map_.erase(old);
  }
  if (value) digest_ += digest_of(*map_.emplace(key, *value).first);
}

void Model::apply(const Write& write) {
  for (const Write::Change& change : write.changes) {
    if (!change.range) {
      set(change.key, change.value);
      continue;
    }
    auto next = map_.lower_bound(change.range->begin.value_or(""));
    while (next != map_.end() && change.range->contains(next->first)) set((next++)->first, {});
  }
}

std::string Script::key(std::uint64_t number) const {
  const std::string digits = std::to_string(number);
  return std::string(mix_.key_bytes - digits.size(), '0') + digits;
}

std::string Script::value(std::size_t size_bytes) {
  // No two lines are alike, so that none that is lost passes for the one that was there before.
  std::string text;
  while (text.size() < size_bytes) text += detail::bytes_of(random_());
  text.resize(size_bytes);
  return text;
}

Write Script::large_put() {
  return {.changes = {{key(random_() % mix_.keys),
                       value(detail::max_inline_bytes + 1 + random_() % 5000)}}};
}

Write Script::batch_over(std::size_t size_bytes) {
  Write write{Write::Way::batch};
  for (std::size_t total_bytes = 0; total_bytes <= size_bytes;) {
    const Write::Change& added = write.changes.emplace_back(change(true));
    const std::size_t value_bytes = added.value ? added.value->size() : 0;
    if (value_bytes <= mix_.most_value_bytes) total_bytes += added.key.size() + value_bytes;
  }
  return write;
}

Write::Change Script::change(bool may_be_range) {
  const std::uint64_t number = random_() % mix_.keys;
  if (random_() % mix_.large_one_in == 0) return large_put().changes.front();
  if (may_be_range && random_() % 20 == 0) {
    return {"", {}, Range{key(number), key(number + random_() % mix_.most_range_keys)}};
  }
  if (random_() % 6 == 0) return {key(number)};
  return {key(number), value(random_() % (mix_.most_value_bytes + 1))};
}

Write Script::next(const Model& model) {
  using Way = Write::Way;
  constexpr std::array ways = {Way::alone, Way::alone,    Way::alone,      Way::batch,
                               Way::batch, Way::exchange, Way::transaction};
  Write write{ways[random_() % ways.size()]};
  const bool reads = write.way == Way::exchange || write.way == Way::transaction;
  const bool several = write.way == Way::batch || write.way == Way::transaction;
  for (std::size_t left = several ? 2 + random_() % 5 : 1; left != 0; --left) {
    write.changes.push_back(change(!reads));
  }
  if (reads) write.expected = model.get(write.changes.front().key);
  return write;
}

}  // namespace mckv::test
