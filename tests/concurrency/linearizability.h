// Decides whether a history is linearizable to a map, and if not, says why in a few operations.
//
//     const History witness = find_violation(history);
//     EXPECT_TRUE(witness.empty()) << describe(witness);
//
// Values need not be distinct, but the more of them are, the more a history can show.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <set>
#include <unordered_set>
#include <utility>
#include <vector>

#include "concurrency/history.h"

namespace mckv::test {

/// A depth-first search for an order of the operations that respects their times and explains
/// their reads. It accepts only by finding one. Dead ends are remembered by a 64-bit hash, so a
/// collision could reject a good history, but never accept a bad one.
class OrderSearch {
 public:
  /// `history` is sorted by `call`, and outlives the search.
  explicit OrderSearch(const History& history)
      : history_(history), end_(history.size()), links_(end_ + 1) {
    for (std::size_t i = 0; i <= end_; ++i) {
      links_[i] = {i == 0 ? end_ : i - 1, i == end_ ? 0 : i + 1};
    }
    for (const Operation& operation : history) {
      for (const auto* accesses : {&operation.reads, &operation.writes}) {
        for (const Access& access : *accesses) {
          if (access.key >= map_.size()) map_.resize(access.key + 1, absent);
        }
      }
    }
  }

  bool succeeds() {
    for (std::size_t choice = 0; links_[end_].next != end_;) {
      if (choice == 0 && dead_ends_.contains(hash_)) {
        moves_.clear();
      } else {
        list_moves();
      }
      if (choice < moves_.size()) {
        take(moves_[choice], choice);
        choice = 0;
      } else {
        if (path_.empty()) return false;
        dead_ends_.insert(hash_);
        choice = take_back() + 1;
      }
    }
    return true;
  }

 private:
  struct Link {
    std::size_t previous;
    std::size_t next;
  };
  struct Move {
    std::size_t operation;
    bool happens;
  };
  struct Taken {
    std::size_t operation;
    std::size_t choice;
    std::size_t overwritten;
    std::uint64_t hash;
  };

  static std::uint64_t mix(std::uint64_t place, std::uint64_t value) {
    std::uint64_t bits = place + 1;
    for (const std::uint64_t more : {std::uint64_t{0}, value, std::uint64_t{0}}) {
      bits = (bits ^ (bits >> 31) ^ more) * 0x9e3779b97f4a7c15;
    }
    return bits ^ (bits >> 29);
  }

  [[nodiscard]] bool explains(const Operation& operation) const {
    return std::ranges::all_of(operation.reads, [&](const Access& read) {
      return (map_[read.key] == read.value) != read.differs;
    });
  }

  /// An operation may come next if it was called before every other that is left was done.
  void list_moves() {
    moves_.clear();
    std::size_t due = links_[end_].next;
    for (std::size_t at = due; at != end_ && history_[at].call <= history_[due].done;
         at = links_[at].next) {
      if (history_[at].done < history_[due].done) due = at;
      if (!explains(history_[at])) continue;
      // A read changes nothing, so no order is lost by taking it at once.
      if (history_[at].writes.empty()) return moves_.assign(1, {at, true});
      moves_.push_back({at, true});
    }
    std::ranges::sort(moves_, {}, [&](const Move& move) { return history_[move.operation].done; });
    if (history_[due].pending) moves_.push_back({due, false});
  }

  void take(Move move, std::size_t choice) {
    path_.push_back({move.operation, choice, overwritten_.size(), hash_});
    const Link link = links_[move.operation];
    links_[link.previous].next = link.next;
    links_[link.next].previous = link.previous;
    hash_ ^= mix(map_.size() + move.operation, 0);
    if (!move.happens) return;
    for (const Access& write : history_[move.operation].writes) {
      std::uint64_t& value = map_[write.key];
      overwritten_.push_back({write.key, value});
      hash_ ^= mix(write.key, value) ^ mix(write.key, write.value);
      value = write.value;
    }
  }

  std::size_t take_back() {
    const Taken taken = path_.back();
    path_.pop_back();
    for (; overwritten_.size() > taken.overwritten; overwritten_.pop_back()) {
      map_[overwritten_.back().key] = overwritten_.back().value;
    }
    const Link link = links_[taken.operation];
    links_[link.previous].next = links_[link.next].previous = taken.operation;
    hash_ = taken.hash;
    return taken.choice;
  }

  const History& history_;
  std::size_t end_;
  std::vector<Link> links_;  // A ring of the operations that are left, through `end_`.
  std::vector<std::uint64_t> map_;
  std::uint64_t hash_ = 0;  // Of the map and of which operations are left.
  std::vector<Taken> path_;
  std::vector<Access> overwritten_;
  std::vector<Move> moves_;
  std::unordered_set<std::uint64_t> dead_ends_;
};

/// A time by which the write to `key` in `history[at]` had surely been overwritten.
inline std::uint64_t overwritten_by(const History& history, std::size_t at, std::uint32_t key) {
  for (std::size_t later = at + 1; later < history.size(); ++later) {
    const Operation& other = history[later];
    if (other.pending || other.call <= history[at].done) continue;
    if (std::ranges::count(other.writes, key, &Access::key) != 0) return other.done;
  }
  return UINT64_MAX;
}

/// `history` without the accesses for which `drops(index of operation, key)`, and without any read
/// that a dropped write might explain. So what is left of a linearizable history is linearizable,
/// and a witness is evidence against the whole.
template <class Drops>
History without(const History& history, Drops drops) {
  struct Span {
    std::uint64_t from = UINT64_MAX;
    std::uint64_t to = 0;
  };
  std::map<std::pair<std::uint32_t, std::uint64_t>, Span> of_value;
  std::map<std::uint32_t, Span> of_key;
  std::set<std::pair<std::uint32_t, std::uint64_t>> kept;
  for (std::size_t at = 0; at < history.size(); ++at) {
    for (const Access& write : history[at].writes) {
      if (!drops(at, write.key)) {
        kept.emplace(write.key, write.value);
        continue;
      }
      const std::uint64_t until = overwritten_by(history, at, write.key);
      for (Span* span : {&of_value[{write.key, write.value}], &of_key[write.key]}) {
        *span = {std::min(span->from, history[at].call), std::max(span->to, until)};
      }
    }
  }
  // Reads go with the last write of their value, or a stale one would end up looking invented.
  for (auto& [written, span] : of_value) {
    if (written.second != absent && !kept.contains(written)) span = {0, UINT64_MAX};
  }
  History rest;
  for (std::size_t at = 0; at < history.size(); ++at) {
    Operation operation = history[at];
    std::erase_if(operation.writes, [&](const Access& write) { return drops(at, write.key); });
    std::erase_if(operation.reads, [&](const Access& read) {
      const Span span = read.differs ? of_key[read.key] : of_value[{read.key, read.value}];
      return drops(at, read.key) || (span.from <= operation.done && operation.call <= span.to);
    });
    if (!operation.reads.empty() || !operation.writes.empty()) rest.push_back(std::move(operation));
  }
  return rest;
}

/// Cuts down a history that is sorted by `call` and not linearizable, for as long as it stays so.
inline History shrink_violation(History history) {
  const auto try_without = [&](auto drops) {
    History rest = without(history, drops);
    if (OrderSearch(rest).succeeds()) return false;
    history = std::move(rest);
    return true;
  };
  for (bool shrunk = true; std::exchange(shrunk, false);) {
    for (std::size_t width = history.size() / 2; width != 0; width /= 2) {
      for (std::size_t to = history.size(); to != 0;) {
        const std::size_t from = to - std::min(to, width);
        shrunk |= try_without([&](std::size_t at, std::uint32_t) { return from <= at && at < to; });
        to = std::min(from, history.size());
      }
    }
    for (std::size_t chosen = 0; chosen < history.size(); ++chosen) {
      std::vector<Access> accesses = history[chosen].reads;
      accesses.insert(accesses.end(), history[chosen].writes.begin(), history[chosen].writes.end());
      for (const Access& access : accesses) {
        const std::size_t before = history.size();
        shrunk |= try_without(
            [&](std::size_t at, std::uint32_t key) { return at == chosen && key == access.key; });
        if (history.size() != before) break;
      }
    }
  }
  return history;
}

/// Empty if the history is linearizable. Otherwise a small part of it that is not.
inline History find_violation(History history) {
  std::ranges::stable_sort(history, {}, &Operation::call);
  if (OrderSearch(history).succeeds()) return {};
  return shrink_violation(std::move(history));
}

}  // namespace mckv::test
