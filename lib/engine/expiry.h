// Which copies are live, given that they expire. A key that is renewed in time must never be seen
// to expire, so each read and each exchange must take its steps in the order that is kept here.
//
// An exchange that finds its key just short of expiring gives it a new copy, but is visible only
// once it is durable. Nobody may see the key expire in between. So it notes the old expiry, as an
// *extension*, before it looks at the time, and a reader whose time is past that waits for it.
#pragma once

#include <functional>
#include <vector>

#include "engine/reading.h"

namespace mckv::detail {

/// Safe from any thread.
class Expiry {
 public:
  explicit Expiry(Engine& engine) : engine_(engine) {}

  /// Makes the present instant in `place`, and returns it. Only a follower can fail to.
  const Instant& take_instant(std::optional<Instant>& place);
  /// Visits the live records among some stored keys, in order, at the present instant. No epoch is
  /// held while `visit` runs.
  void for_each_live(const Range& keys, const std::function<void(Record)>& visit);

  /// The present value of a stored key, unless it has expired. Call it while reading. It may
  /// view `scratch`.
  Record find_live(const HashedKey& key, std::string& scratch) {
    const std::uint64_t raises = clock_.raises();
    Record live = search_after(clock_.top(), key, scratch);
    if (live ? live.expires() != never : clock_.raises() != raises) [[unlikely]]
      live = find_unexpired(key, live, raises, scratch);
    return live;
  }
  /// `live`, or none if it has expired for `instant`.
  Record unexpired(Record live, const Instant& instant) {
    return live && engine_.graph().has_expired(live, instant) ? Record() : live;
  }

  /// The part of one exchange. Keep it until the write is visible, or has failed.
  class [[nodiscard]] Exchange : Immovable {
   public:
    explicit Exchange(Expiry& expiry) : expiry_(expiry) {}
    ~Exchange() {
      if (extended_ != never) expiry_.move_extension(extended_, never);
    }

    /// Whether the copy that it has found is gone. `renews` says that, if not, the exchange will
    /// give the key a value. The root must be locked.
    bool finds_expired(Timestamp timestamp, WallTime expires, bool renews);

   private:
    Expiry& expiry_;
    WallTime extended_ = never;
  };

 private:
  /// Returns once each write is visible that has kept a key from expiring by `time`.
  void await_extensions(WallTime time) noexcept {
    if (earliest_extension_ <= time) [[unlikely]]
      await_writes();
  }
  void await_writes() noexcept;
  /// Searches the present, once it holds those writes.
  Record search_after(WallTime time, const HashedKey& key, std::string& scratch) {
    await_extensions(time);
    return search(key, present_of(engine_), scratch).live();
  }
  /// `live` is what a search found that began after that many `raises` of the floor.
  Record find_unexpired(const HashedKey& key, Record live, std::uint64_t raises,
                        std::string& scratch);
  /// Forgets one extension and notes another. `never` stands for none.
  void move_extension(WallTime from, WallTime to);

  Engine& engine_;
  WallClock& clock_ = engine_.graph().wall_clock();
  std::atomic<WallTime> earliest_extension_ = never;
  /// Held to take an instant that has a time, before the engine's locks. Every get reads the
  /// members above, so it keeps off their line.
  alignas(line_bytes) Mutex instants_mutex_{Rank::instants};
  Mutex extensions_mutex_;
  std::vector<WallTime> extensions_ MCKV_GUARDED_BY(extensions_mutex_);
};

}  // namespace mckv::detail
