// A store with a known history, and the judgement of what is read or salvaged from it.
#pragma once

#include <mckv/db.h>

#include <map>
#include <random>
#include <set>
#include <string>

#include "base/error.h"
#include "db/testing.h"
#include "support/prose.h"

namespace mckv::test {

using Contents = std::map<std::string, std::string>;

struct Recipe {
  std::size_t keys = 600;
  /// After a put of each key: puts, batches, erases and range erases, at random.
  std::size_t changes = 1200;
  std::size_t value_bytes = 40;
  std::size_t large_values = 0;
  std::size_t root_bytes = 4096;
  Options options{};
  /// Most of its records then end up packed, with a dictionary.
  bool compressed = false;
};

class Specimen {
 public:
  /// Leaves copies that a snapshot kept, tombstones of both kinds, and writes in the log.
  Specimen(const std::filesystem::path& directory, const Recipe& recipe) : recipe_(recipe) {
    Db db = detail::open_tuned(directory, recipe.options,
                               {.workers = detail::Workers::none,
                                .root_bytes = recipe.root_bytes,
                                .max_edges = 4,
                                .least_trained_bytes = recipe.root_bytes})
                .value();
    if (recipe.compressed) detail::throw_unless_ok(db.set_compression(Compression::zstd));
    // The stride is a prime, so this is every key, out of order.
    for (std::size_t i = 0; i < recipe.keys; ++i) write(db, put({}, i * 7919 % recipe.keys));
    std::optional<Snapshot> snapshot;
    for (std::size_t left = recipe.changes; left != 0; --left) {
      if (left == recipe.changes / 4) snapshot = db.snapshot();
      write(db, change());
    }
    for (std::size_t i = 0; i < recipe.large_values; ++i) {
      if (i == recipe.large_values / 2) detail::throw_unless_ok(db.flush());
      write(db, put({}, pick(recipe.keys), 70'000));
    }
    if (recipe.compressed) detail::throw_unless_ok(db.compact());
    // A close would flush a long log.
    if (recipe.large_values == 0 && db.graph()->front().size_bytes > 60'000)
      detail::throw_unless_ok(db.flush());
    for (int i = 0; i < 8; ++i) write(db, put(change(), pick(recipe.keys)));
    snapshot.reset();
    detail::throw_unless_ok(db.close());
  }

  static std::string key(std::size_t number) { return "key" + std::to_string(1'000'000 + number); }
  [[nodiscard]] const Contents& contents() const { return contents_; }

  /// What is wrong with the answers of `db`, which may each be `corruption`; empty if nothing is.
  /// Counts in `refused` the gets that were.
  std::string judge_reads(const Db& db, std::size_t& refused) const {
    for (std::size_t number = 0; number < recipe_.keys; ++number) {
      const auto got = db.get(key(number));
      const auto truth = contents_.find(key(number));
      if (got.status().code() == Code::corruption) {
        ++refused;
      } else if (truth == contents_.end() ? got.status().code() != Code::not_found
                                          : !got.ok() || *got != truth->second) {
        return "a get of " + key(number) + " is wrong";
      }
    }
    Cursor forward = db.cursor();
    Cursor backward = db.cursor();
    forward.seek_first();
    backward.seek_last();
    if (!walks(forward, &Cursor::next, contents_.begin(), contents_.end()))
      return "a scan is wrong";
    return walks(backward, &Cursor::prev, contents_.rbegin(), contents_.rend())
               ? ""
               : "a backward scan is wrong";
  }

  /// What `report` fails to own up to; empty if nothing. Counts in `cost` the keys that differ.
  std::string judge_salvage(const Contents& salvaged, const RecoveryReport& report,
                            std::size_t& cost) const {
    if (report.keys != salvaged.size()) return "the count of keys is wrong";
    std::vector<Range> faulty;
    for (const Fault& fault : report.found.faults) faulty.push_back(fault.keys);
    auto truth = contents_.begin();
    for (auto got = salvaged.begin(); truth != contents_.end() || got != salvaged.end();) {
      if (got == salvaged.end() || (truth != contents_.end() && truth->first < got->first)) {
        const std::string& lost = (truth++)->first;
        ++cost;
        if (!covers(report.lost, lost) || !covers(faulty, lost)) return lost + " is silently lost";
        continue;
      }
      const auto& [name, value] = *got++;
      if (truth != contents_.end() && truth->first == name && (truth++)->second == value) continue;
      ++cost;
      if (!ever_.contains(detail::concat(name, value))) return name + " never had that value";
      if (!covers(report.stale, name) || !covers(faulty, name)) return name + " is silently stale";
    }
    return {};
  }

 private:
  static bool covers(const std::vector<Range>& ranges, const std::string& name) {
    return std::ranges::any_of(ranges, [&](const Range& range) { return range.contains(name); });
  }

  template <class Step, class Iterator>
  static bool walks(Cursor& cursor, Step step, Iterator truth, Iterator end) {
    for (; cursor.valid(); (cursor.*step)(), ++truth) {
      if (truth == end || cursor.key() != truth->first || cursor.value() != truth->second) {
        return false;
      }
    }
    return cursor.status().ok() ? truth == end : cursor.status().code() == Code::corruption;
  }

  static void write(Db& db, const Batch& batch) {
    detail::throw_unless_ok(db.write(batch));
    while (detail::run_one_job(db)) {
    }
  }

  std::size_t pick(std::size_t limit) { return random_() % limit; }

  Batch put(Batch batch, std::size_t number, std::size_t value_bytes = 0) {
    std::string value = std::to_string(++puts_);
    if (recipe_.compressed) value += prose(puts_, recipe_.value_bytes);
    value.resize(value_bytes != 0 ? value_bytes : recipe_.value_bytes, '.');
    batch.put(key(number), value);
    ever_.insert(key(number) + value);
    contents_[key(number)] = std::move(value);
    return batch;
  }

  Batch change() {
    const std::size_t number = pick(recipe_.keys);
    const std::size_t choice = pick(100);
    if (choice < 70) return put({}, number);
    if (choice < 80) return put(put({}, number), pick(recipe_.keys));
    const std::string end = key(number + (choice < 96 ? 1 : 5));
    contents_.erase(contents_.lower_bound(key(number)), contents_.lower_bound(end));
    Batch batch;
    if (choice < 96) {
      batch.erase(key(number));
    } else {
      batch.erase_range({key(number), end});
    }
    return batch;
  }

  Recipe recipe_;
  std::mt19937_64 random_{1};
  std::size_t puts_ = 0;
  Contents contents_;
  std::set<std::string> ever_;  // Each key with each value that it has had.
};

}  // namespace mckv::test
