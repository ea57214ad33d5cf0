// The two ways in which records are copied: from a sealed memtable, and from a buffer's tiers.
// Each writes a durable tier and changes nothing else.
#pragma once

#include <memory>
#include <vector>

#include "compaction/retention.h"
#include "compaction/room.h"
#include "run/run_builder.h"

namespace mckv::detail {

/// The writing of one tier, in stints. For one thread at a time.
class Copying : Immovable {
 public:
  /// Of what can still be seen of a memtable whose writes are all visible. It must outlive this.
  static std::unique_ptr<Copying> of_memtable(Graph& graph, const Limits& limits,
                                              Memtable& memtable);

  struct Tiers {
    std::vector<TierPtr> tiers;  ///< Consecutive, newest first.
    Range keys;
    /// Nothing older lies below the tiers, so their tombstones have nothing more to hide.
    bool bottom = false;
    /// It packs the loose records of keyspaces that are compressed.
    bool packs_loose = false;
    /// A step ends once it has copied this much, unpacked.
    std::size_t step_bytes = 0;
  };
  /// Of as many of their first keys as one step takes, or as `room` covers. Both must outlive this.
  static std::unique_ptr<Copying> of_tiers(Graph& graph, const Limits& limits, const Tiers& tiers,
                                           MergeRoom& room);

  virtual ~Copying() = default;

  struct Copied {
    TierPtr tier;
    Range keys;  ///< Those that it stands for.
  };
  /// Goes on until it is done, or has added a stint to `effort_bytes`.
  virtual std::optional<Copied> advance(std::size_t& effort_bytes) = 0;
  /// Call before another thread may go on with it.
  void pause() { builder_.make_durable(); }

 protected:
  Copying(Space& space, const Limits& limits, Reservation& room, std::size_t chunk_bytes,
          Readers readers, const std::vector<RangeTombstone>& ranges, bool bottom)
      : limits_(limits),
        readers_(std::move(readers)),
        ranges_(ranges, readers_.stripes),
        retention_(readers_, ranges_, bottom),
        builder_(space, room, chunk_bytes) {}

  const Limits& limits_;
  Readers readers_;
  RangeTombstones ranges_;
  Retention retention_;
  RunBuilder builder_;
};

}  // namespace mckv::detail
