#pragma once

#include <mckv/batch.h>

#include "engine/keyspaces.h"
#include "graph/change_scan.h"

namespace mckv::detail {

/// How far a feed's consumer has come.
struct FeedState {
  std::uint64_t id = 0;  ///< Tells it from another that had its name.
  Timestamp position = 0;
  /// Nothing has been acknowledged. The consumer lacks every key, but may have some of those that
  /// were erased after `position`.
  bool is_new = true;
};

/// The feeds of a store. As for keyspaces, their records are the only truth. Safe from any thread.
class Feeds {
 public:
  Feeds(Engine& engine, Expiry& expiry, Keyspaces& keyspaces)
      : engine_(engine), expiry_(expiry), keyspaces_(keyspaces) {}

  std::optional<FeedState> find(std::string_view name);
  FeedState find_or_make(std::string_view name);
  /// Gives `closed` unless the feed with that id is still there.
  FeedState require(std::string_view name, std::uint64_t id);
  std::map<std::string, FeedState> all();
  /// It never moves back.
  void advance(std::string_view name, std::uint64_t id, Timestamp position);
  /// False if there is none.
  bool drop(std::string_view name);

 private:
  void store(std::string_view name, const FeedState& state);

  Engine& engine_;
  Expiry& expiry_;
  Keyspaces& keyspaces_;
};

/// What a consumer must do to get from its state to an instant, in the terms of users. The caller
/// keeps the instant. For one thread.
class FeedReader {
 public:
  using Visit = std::function<bool(const BatchEntry&)>;

  /// Without `reads_values`, those of puts are left empty.
  FeedReader(Engine& engine, const Instant& instant, const FeedState& from, bool reads_values);

  /// For as long as `visit` returns true; and returns whether it always did. No epoch is held while
  /// it runs.
  bool for_each(const Visit& visit);

 private:
  bool for_each_range(const Visit& visit);
  bool visit_copy(const Record& copy, const Visit& visit);
  /// Null unless users' keys lie under it at the instant.
  const std::string* name_of(const Prefix& prefix);

  const Engine::Use use_;
  Engine& engine_;
  const Instant& instant_;
  Timestamp erased_since_;
  bool reads_values_;
  ChangeScan scan_;
  std::optional<Prefix> named_;
  std::optional<std::string> name_;
  std::string value_;
};

}  // namespace mckv::detail
