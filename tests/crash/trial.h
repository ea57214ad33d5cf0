// A recorded run, and the power failures that are tried on it.
#pragma once

#include <functional>
#include <string>

#include "crash/ledger.h"
#include "crash/recorder.h"
#include "crash/stage.h"
#include "crash/subject.h"

namespace mckv::test {

/// MCKV_SEED, from which every choice in these tests follows.
inline std::uint64_t crash_seed() { return number_from_environment("MCKV_SEED", 1); }
/// MCKV_SOAK, with which a test tries every case that it would otherwise sample.
inline bool soaking() { return number_from_environment("MCKV_SOAK", 0) != 0; }

struct Trial {
  Setting setting;
  Machine start{};
  Trace trace{};
  Ledger ledger{};
  /// Throws unless the image at `root` may follow a crash at `time`. If empty, the store is
  /// examined and held to the ledger.
  std::function<void(const std::filesystem::path& root, std::uint64_t time)> judge{};
};

/// What a workload drives: a store, with the model and the ledger kept in step. What fails throws.
class Driver {
 public:
  Driver(Trial& trial, std::filesystem::path root, Recorder& recorder, std::uint64_t seed)
      : trial_(trial), root_(std::move(root)), recorder_(recorder), seed_(seed) {}

  void open(const Mix& mix = {});
  void write(const Write& write);
  /// The script's next writes. Where that is how they are promised, it syncs now and then.
  void write_some(unsigned count);
  void write_large() { write(script_->large_put()); }
  void sync();
  void close();

  Db& db() { return subject_->db(); }
  Recorder& recorder() { return recorder_; }
  Trial& trial() { return trial_; }
  [[nodiscard]] const std::filesystem::path& root() const { return root_; }
  [[nodiscard]] const Model& model() const { return model_; }

 private:
  Trial& trial_;
  std::filesystem::path root_;
  Recorder& recorder_;
  std::uint64_t seed_;
  std::optional<Subject> subject_;
  std::optional<Script> script_;
  Model model_;
};

using Workload = std::function<void(Driver&)>;

/// Runs `workload` on a new machine.
Trial record(const Setting& setting, const Workload& workload);
/// Runs it on a machine whose store may hold any of `states`.
Trial record(const Setting& setting, Machine start, const std::vector<Digest>& states,
             const Workload& workload);

/// Calls `visit` with the machine at each crash point, until it returns false. Calls for which
/// `omits` is true have no effect on the machine.
void for_each_point(const Trial& trial,
                    const std::function<bool(const Machine&, const Event& point)>& visit,
                    const std::function<bool(const Event&)>& omits = {});

/// Lays out images and judges them.
class Examiner {
 public:
  /// Returns what is wrong with the first bad image at any point of a trial, or nothing.
  std::string try_all(const Trial& trial);
  /// The same for one image. Unless `thorough` it is laid out lean, and gives no space back.
  std::string try_image(const Trial& trial, const Image& image, std::uint64_t time, bool thorough);

  /// None of what is dirty, all of it, and `random_count` subsets.
  std::vector<Luck> lucks_for(const Machine& machine, unsigned random_count);
  Luck random_luck();

  /// Prints how many points and images have been tried, for the soak to add up.
  void report(const Setting& setting) const;

 private:
  Stage whole_stage_;
  Stage lean_stage_{Stage::Detail::lean};
  std::mt19937_64 random_{crash_seed()};
  std::uint64_t points_ = 0;
  std::uint64_t images_ = 0;
};

}  // namespace mckv::test
