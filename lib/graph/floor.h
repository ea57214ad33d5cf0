// What has expired, as plain values: for good (the floor), and for one reader (a moment).
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <span>

#include "record/record.h"

namespace mckv::detail {

/// The copies that have been seen to expire. They stay gone whatever the system's clock says later.
///
/// It must not hide what is written after the clock has been set back, so each time in it counts
/// only for the copies that there were by then. While the clock goes forwards, one step says it
/// all.
class Floor {
 public:
  /// Each copy up to `newest` that expires by `time` is gone.
  struct Step {
    Timestamp newest;
    WallTime time;

    [[nodiscard]] bool covers(const Step& other) const {
      return other.newest <= newest && other.time <= time;
    }
  };
  /// A step is added only if the clock is set back, and stays behind all of the others.
  static constexpr std::size_t max_steps = 32;

  // A moment has one, and that is nearly always empty. So these touch only the steps in use.
  // NOLINTBEGIN(*-member-init,*-use-equals-default)
  Floor() {}
  Floor(const Floor& other) { *this = other; }
  // NOLINTEND(*-member-init,*-use-equals-default)
  Floor& operator=(const Floor& other) {
    if (this != &other) std::copy_n(other.steps_.begin(), size_ = other.size_, steps_.begin());
    return *this;
  }
  ~Floor() = default;

  /// From the oldest copies and the latest time, to the newest and the earliest.
  [[nodiscard]] std::span<const Step> steps() const { return {steps_.data(), size_}; }
  /// The latest of its times, or 0.
  [[nodiscard]] WallTime top() const { return size_ == 0 ? 0 : steps_[0].time; }
  [[nodiscard]] bool covers(const Step& step) const {
    return std::ranges::any_of(steps(), [&](const Step& own) { return own.covers(step); });
  }

  /// If it is full it forgets its first step, since to bring back a key whose time has not come
  /// does less harm than to hide one.
  void add(const Step& step) {
    if (covers(step)) return;
    Step* const begin = steps_.data();
    Step* end = std::remove_if(begin, begin + size_, [&](Step own) { return step.covers(own); });
    if (end == begin + max_steps) end = std::shift_left(begin, end, 1);
    Step* const place = std::find_if(begin, end, [&](Step own) { return own.time < step.time; });
    assert(place == end || step.newest < place->newest);
    std::copy_backward(place, end, end + 1);
    *place = step;
    size_ = static_cast<std::size_t>(end + 1 - begin);
  }
  void add(const Floor& other) {
    for (const Step& step : other.steps()) add(step);
  }

 private:
  std::size_t size_ = 0;
  std::array<Step, max_steps> steps_;
};

/// One reading of the store's time.
struct Moment {
  /// Whether the copy with that timestamp is gone, if it was written before the reading.
  [[nodiscard]] bool hides(Timestamp timestamp, WallTime expires) const {
    return expires <= time || floor.covers({timestamp, expires});
  }
  [[nodiscard]] WallTime latest() const { return std::max(time, floor.top()); }

  WallTime time = 0;         ///< The clock's. 0 for a reader who can see no copy that expires.
  std::uint64_t raises = 0;  ///< How often the floor had been raised.
  Floor floor;               ///< Empty, unless the clock is behind it.
};

}  // namespace mckv::detail
