#include "history.h"

#include <algorithm>
#include <atomic>
#include <csignal>
#include <functional>
#include <map>
#include <random>
#include <thread>

#include "demand.h"

namespace mckv::test {
namespace {

using Contents = std::map<std::string, std::string>;

constexpr unsigned rounds_per_era = 4;
constexpr unsigned acknowledged_tail = 100;
constexpr unsigned longest_tail = 5000;
constexpr std::size_t kib = 1024;

/// Its period is a prime, so that no two pages of a large value are alike.
std::string noise(std::size_t size_bytes, std::size_t seed) {
  std::minstd_rand random(seed + 1);
  std::string bytes(std::min<std::size_t>(size_bytes, 65'521), 0);
  for (char& byte : bytes) byte = static_cast<char>(random() >> 8);
  while (bytes.size() < size_bytes) bytes.append(bytes, 0, size_bytes - bytes.size());
  return bytes;
}

std::string numbered(const char* prefix, std::size_t number) {
  return prefix + std::to_string(1'000'000 + number);
}

/// Takes the writes of a `Db`, and applies them to a map.
struct Expected {
  Status put(const std::string& key, std::string value) {
    contents[key] = std::move(value);
    return {};
  }
  Status erase(const std::string& key) {
    contents.erase(key);
    return {};
  }
  Status erase_range(const Range& range) {
    std::erase_if(contents, [&](const auto& entry) { return range.contains(entry.first); });
    return {};
  }

  Contents contents;
};

/// The last of these writes are small, so that the log is left with each kind of record.
void play_round(auto& target, std::size_t round, Shape shape) {
  for (std::size_t step = 0; step < 1500; ++step) {
    const std::size_t number = (step * 7919 + round * 611) % 4000;
    demand(target.put(numbered("key/", number), noise(number % 300, number + round)));
  }
  // A key that is a prefix of the next, at the lengths where a count needs another byte.
  for (const std::size_t edge : {3U, 129U, 257U, 16'385U, 65'535U}) {
    for (std::size_t size_bytes = edge - 3; size_bytes <= edge; ++size_bytes) {
      demand(target.put(std::string(size_bytes, "\0\1k\xff"[round % 4]), noise(round, edge)));
    }
  }
  for (const std::size_t size_bytes : {64 * kib - 1, 64 * kib, 300 * kib + 1}) {
    demand(target.put(numbered("large/", size_bytes + round % 3), noise(size_bytes, round)));
  }
  // More than the first pool holds.
  if (round == 1 && shape == Shape::differential)
    demand(target.put("huge", noise(34 * kib * kib, 0)));
  if (round % 4 == 1) demand(target.erase_range({std::nullopt, std::string(200, '\0')}));
  if (round % 4 == 2) demand(target.erase_range({std::string(max_key_bytes, 'k'), "key/"}));
  if (round % 4 == 3) demand(target.erase_range({std::string(max_key_bytes, '\xff'), {}}));
  demand(target.put(numbered("large/last/", round % 3), noise(100 * kib, round)));
  demand(target.erase_range({numbered("key/", round * 450), numbered("key/", round * 450 + 99)}));
  demand(target.erase(numbered("key/", 3999 - round)));
  demand(target.put("", noise(round, 0)));
}

void add_tail_batch(const std::function<void(std::string, std::string)>& put, std::size_t number) {
  for (const char* half : {"/a", "/b"}) put(numbered("tail/", number) + half, noise(20, number));
}

std::size_t count_of(Cursor cursor) {
  std::size_t count = 0;
  for (cursor.seek_first(); cursor.valid(); cursor.next()) ++count;
  demand(cursor.status());
  return count;
}

void demand_at(const Cursor& cursor, std::string_view key, std::string_view value) {
  demand(cursor.status());
  if (cursor.valid() && cursor.key() == key && cursor.value() == value) return;
  throw std::runtime_error("a cursor is wrong at a key of " + std::to_string(key.size()) +
                           " bytes");
}

/// Keys made from it sort by their length, and share no long prefix.
class KeyOfLength {
 public:
  std::string_view operator()(std::size_t size_bytes) {
    text_[0] = static_cast<char>(size_bytes >> 8);
    text_[1] = static_cast<char>(size_bytes);
    return std::string_view(text_).substr(0, size_bytes);
  }

 private:
  std::string text_ = noise(max_key_bytes, 0);
};

}  // namespace

void write_era(Db& db, unsigned era) {
  // It makes runs keep several copies of a key.
  std::optional<Snapshot> snapshot;
  for (unsigned round = 0; round < rounds_per_era; ++round) {
    if (round == 2) snapshot = db.snapshot();
    play_round(db, era * rounds_per_era + round, db.stats().shape);
  }
}

void write_tail(Db& db, bool dies) {
  std::atomic<bool> acknowledged = false;
  const std::jthread killer([&] {
    if (!dies) return;
    acknowledged.wait(false);
    std::raise(SIGKILL);
  });
  const auto allow_the_kill = [&] {
    acknowledged = true;
    acknowledged.notify_one();
  };
  for (unsigned number = 0; number < (dies ? longest_tail : acknowledged_tail); ++number) {
    Batch batch;
    add_tail_batch([&](const auto& key, const auto& value) { batch.put(key, value); }, number);
    // An exception would wait for the killer for ever.
    if (!db.write(batch).ok()) std::abort();
    if (number + 1 == acknowledged_tail) allow_the_kill();
  }
}

void check_eras(const Db& db, unsigned eras) {
  Expected expected;
  for (unsigned round = 0; round < eras * rounds_per_era; ++round) {
    play_round(expected, round, db.stats().shape);
  }
  Contents& contents = expected.contents;
  const std::size_t tail = count_of(db.cursor(Range::prefix("tail/"))) / 2;
  for (std::size_t number = 0; number < std::max<std::size_t>(tail, acknowledged_tail); ++number) {
    add_tail_batch([&](const auto& key, const auto& value) { contents[key] = value; }, number);
  }

  Cursor cursor = db.cursor();
  cursor.seek_first();
  for (const auto& [key, value] : contents) {
    demand_at(cursor, key, value);
    demand(demand(db.get(key)) == value, "a get is wrong");
    cursor.next();
  }
  demand(!cursor.valid(), "a key is there that should not be");
  cursor.seek_last();
  for (auto entry = contents.rbegin(); entry != contents.rend(); ++entry, cursor.prev()) {
    demand_at(cursor, entry->first, entry->second);
  }
  for (std::size_t number = 0; number < 4000; ++number) {
    const std::string key = numbered("key/", number);
    const auto next = contents.lower_bound(key);
    demand(db.get(key).ok() == (next->first == key), "an erased key is back");
    cursor.seek(key);
    if (next->second.size() < kib) demand_at(cursor, next->first, next->second);
  }
}

void write_key_lengths(Db& db, std::size_t part, std::size_t parts) {
  KeyOfLength key_of;
  for (std::size_t length = part; length <= max_key_bytes; length += parts) {
    demand(db.put(key_of(length), std::to_string(length)));
  }
}

void check_key_lengths(const Db& db, std::size_t part, std::size_t parts) {
  KeyOfLength key_of;
  Cursor cursor = db.cursor();
  cursor.seek_first();
  for (std::size_t length = part; length <= max_key_bytes; length += parts, cursor.next()) {
    const std::string value = std::to_string(length);
    demand_at(cursor, key_of(length), value);
    demand(demand(db.get(key_of(length))) == value, "a get is wrong");
  }
  demand(!cursor.valid(), "a key is there that should not be");
}

}  // namespace mckv::test
