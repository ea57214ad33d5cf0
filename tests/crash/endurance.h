// One store, used only as a user can use it, through crash after crash.
//
// A *life* is one process: it opens the store, retries writes that the last crash lost, and makes
// new ones while TBB compacts. It is traced to its end, and then one of its crash points is taken
// to be where it died. The next life starts from what a power cut or a kill leaves there.
//
// The seed fixes each choice, but not the timing of compaction, so no two runs are quite the same.
#pragma once

#include <deque>

#include "crash/trial.h"

namespace mckv::test {

class Endurance {
 public:
  /// What a run has been through.
  struct Tally {
    std::uint64_t power_cuts = 0;
    std::uint64_t kills = 0;
    std::uint64_t in_recovery = 0;  ///< Crashes of either kind before the open had returned.
    std::uint64_t images = 0;
    std::uint64_t writes = 0;  ///< Those begun before a crash, retries among them.
    std::uint64_t retries = 0;
    std::uint64_t compactions = 0;
  };

  /// The setting's tuning is not used.
  Endurance(const Setting& setting, std::uint64_t seed);

  /// One more life and its crash. Throws if a call fails, if `check` finds a fault, or if the store
  /// holds anything but a prefix of the writes that has all those promised. A write that an open
  /// has left out is no longer one of the writes.
  void live_and_crash();
  [[nodiscard]] const Tally& tally() const { return tally_; }

 private:
  /// A write that was begun at `time`, on a store that held `before`.
  struct Attempt {
    Write write;
    Digest before;
    std::uint64_t time;
    bool is_retry;
  };
  /// What the next life starts from.
  struct Remains {
    Machine machine{};
    std::vector<Digest> after_power_cut{Model().digest()};  ///< What the store may hold then.
    std::vector<Digest> after_kill = after_power_cut;
    std::deque<Attempt> attempts{};  ///< Those of the last life that got as far as to write.
  };
  class Life;

  bool one_in(unsigned count) { return random_() % count == 0; }
  Options any_options();
  void crash(Life& life);
  /// Throws unless the store at `root` is sound, and shows a reader what `ledger` allows at `time`.
  void inspect(const std::filesystem::path& root, const Ledger& ledger, std::uint64_t time) const;

  Setting setting_;
  std::mt19937_64 random_;
  Script script_;
  Stage stage_{Stage::Detail::lean};
  Examiner examiner_;
  Remains remains_;
  Tally tally_;
};

}  // namespace mckv::test
