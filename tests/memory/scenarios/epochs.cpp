// Epochs. An object that is freed too soon shows as a race or as a use of freed memory.
#include "base/epochs.h"

#include "scenario.h"

namespace mckv::memory {
namespace {

using detail::Epochs;

/// A pointer that is published and read as a node's state is.
class Published {
 public:
  /// Returns the old object.
  std::shared_ptr<const int> replace() {
    auto fresh = std::make_shared<const int>(contents);
    pointer_ = fresh.get();
    return std::exchange(owner_, std::move(fresh));
  }

  void read(Epochs& epochs) const {
    const Epochs::Guard guard(epochs);
    const int* const object = pointer_;
    { const Epochs::Guard nested(epochs); }
    yield();
    expect(*object == contents, "a reader finds its object whole");
  }

 private:
  static constexpr int contents = 7;

  std::shared_ptr<const int> owner_ = std::make_shared<const int>(contents);
  std::atomic<const int*> pointer_ = owner_.get();
};

/// With `far`, the readers have the numbers that they would get after many other threads, so they
/// race to allocate the block for their slots.
template <bool far>
class ReclaimSparesReaders : public Scenario {
 public:
  void run(unsigned thread) override {
    if (thread == 0) {
      for (int i = 0; i < 2; ++i) {
        Epochs::RetiredList old;
        old.push_back({published_.replace()});
        epochs_.retire(std::move(old));
        epochs_.reclaim();
      }
    } else if (thread == 1) {
      epochs_.reclaim();
    } else {
      if (far) Epochs::own_number = Epochs::near_slots + thread;
      published_.read(epochs_);
      published_.read(epochs_);
    }
  }

 private:
  Epochs epochs_;
  Published published_;
};
const Listed<ReclaimSparesReaders<false>> reclaim_spares_readers("reclaim_spares_readers");
const Listed<ReclaimSparesReaders<true>> reclaim_spares_far_readers("reclaim_spares_far_readers");

/// The readers are brief, so one often takes over the number and the slot of another that has
/// ended.
class SynchronizeOutwaitsReaders : public Scenario {
 public:
  void run(unsigned thread) override {
    if (thread != 0) return published_.read(epochs_);
    const auto old = published_.replace();
    epochs_.synchronize(std::chrono::hours(1));
  }

 private:
  Epochs epochs_;
  Published published_;
};
const Listed<SynchronizeOutwaitsReaders> synchronize_outwaits("synchronize_outwaits_readers");

/// A reader that announces a later epoch protects nothing of this one, so it must see what was
/// unpublished in it. The flag is relaxed because Relacy would show a sequentially consistent one
/// in any case.
class LaterEpochSeesEarlierWrites : public Scenario {
 public:
  void run(unsigned thread) override {
    if (thread == 0) {
      unpublished_.store(true, std::memory_order_relaxed);
      expect(epochs_.retire({}) == first_epoch, "epochs are counted from 1");
    } else if (thread == 1) {
      const Epochs::Guard guard(epochs_);
      if (!unpublished_.load(std::memory_order_relaxed))
        expect(!epochs_.passed(first_epoch), "an epoch lasts while a reader sees its objects");
    }
  }

 private:
  static constexpr std::uint64_t first_epoch = 1;

  Epochs epochs_;
  std::atomic<bool> unpublished_ = false;
};
const Listed<LaterEpochSeesEarlierWrites> later_epoch("later_epoch_sees_earlier_writes");

}  // namespace
}  // namespace mckv::memory
