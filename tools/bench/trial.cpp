#include "trial.h"

#include <pthread.h>

#include <algorithm>
#include <future>
#include <latch>
#include <optional>

#include "meters.h"
#include "player.h"
#include "scratch_directory.h"

namespace mckv::bench {
namespace {

/// What a child leaves for its parent about one phase.
struct PhaseNotes {
  double seconds;
  double cpu_seconds;
  double read_bytes;
  /// Of the open before a cold workload.
  double open_seconds;
  double open_read_bytes;
  double medium_bytes;
  /// These two count from the start of the trial.
  double write_cpu_seconds;
  std::optional<std::uint64_t> written_bytes;
  std::array<std::size_t, max_threads> samples;
};

struct TrialNotes {
  double dram_bytes;
  std::optional<double> reopen_seconds;
  bool reopens;
};

/// Writes to each page, so that no fault on the harness's memory is charged to the store.
template <class T>
void fault_in(std::span<T> array) {
  const std::span bytes = std::as_writable_bytes(array);
  for (std::size_t at = 0; at < bytes.size(); at += 4096) {
    volatile std::byte& byte = bytes[at];
    byte = std::byte{byte};
  }
}

class Trial {
 public:
  Trial(const Script& script, const Opener& open, const TrialOptions& options)
      : script_(script),
        open_(open),
        options_(options),
        directory_(options.parent),
        phase_notes_(script.phases.size()),
        latencies_(script.operations.size() / script.suite.sample_interval +
                   script.phases.size() * max_threads) {
    for (const Phase& phase : script.phases) {
      for (Lane& lane : phase.lanes) lane.reached = lane.begin;
    }
  }

  Figures run() {
    run_and_end([this] { play_workloads(); });
    if (notes().reopens) run_and_end([this] { reopen(); });
    script_.audit();
    return figures();
  }

 private:
  [[nodiscard]] TrialNotes& notes() const { return notes_.front(); }

  void open() {
    const Suite& suite = script_.suite;
    store_ = open_({.directory = directory_.path(),
                    .sync_writes = suite.sync_writes,
                    .cold = suite.cold,
                    .transactions = suite.transactions,
                    .shape = suite.shape,
                    .keys = suite.keys + suite.keys / 4,
                    .writes = script_.planned_writes,
                    .user_bytes = script_.planned_bytes});
  }

  /// Runs `body`, and ends with the store still open: by a kill, unless the trial is in-process.
  void run_and_end(const std::function<void()>& body) {
    if (!options_.in_process) return in_own_process(body);
    body();
    store_.reset();
  }

  void play_workloads() {
    fault_in<Operation>(script_.operations);
    fault_in<float>(latencies_);
    DramMeter dram;
    open();
    notes().reopens = !store_->is_floor();
    const std::uint64_t written_before = store_->written_bytes().value_or(0);
    double other_cpu_seconds = cpu_seconds();
    for (std::size_t index = 0; index + 1 < script_.phases.size(); ++index) {
      const Workload& workload = script_.phases[index].workload;
      if (workload.usual == Action::scan && store_->is_floor()) continue;
      PhaseNotes& noted = phase_notes_[index];
      if (is_cold(workload)) reopen_cold(noted);
      const double read_before = disk_read_bytes();
      const double cpu_before = cpu_seconds();
      if (workload.pick == Pick::none) {
        wait_until_idle();
      } else {
        // Compaction that goes on during reads is still a cost of the writes.
        const double foreground = play(index);
        if (workload.usual != Action::put) other_cpu_seconds += foreground;
      }
      noted.cpu_seconds = cpu_seconds() - cpu_before;
      noted.read_bytes = disk_read_bytes() - read_before;
      noted.write_cpu_seconds = cpu_seconds() - other_cpu_seconds;
      noted.medium_bytes = allocated_bytes(directory_.path());
      // A store counts what it has written from its last open.
      if (const auto written = store_->written_bytes(); written && !is_cold(workload)) {
        noted.written_bytes = *written - written_before;
      }
    }
    notes().dram_bytes = dram.peak_bytes();
  }

  [[nodiscard]] bool is_cold(const Workload& workload) const {
    return script_.suite.cold && !workload.fills();
  }

  /// The open is measured too, or a store could hide its reading there.
  void reopen_cold(PhaseNotes& noted) {
    store_->flush();
    store_.reset();
    drop_from_page_cache(directory_.path());
    const double read_before = disk_read_bytes();
    const Clock::time_point start = Clock::now();
    open();
    noted.open_seconds = Seconds(Clock::now() - start).count();
    noted.open_read_bytes = disk_read_bytes() - read_before;
  }

  void reopen() {
    const Clock::time_point start = Clock::now();
    open();
    // A store that opens lazily pays here. The read-back checks this very key first.
    std::string value;
    store_->get(0, script_.key(script_.operations[script_.phases.back().lanes[0].begin].slot),
                value);
    if (!options_.in_process) notes().reopen_seconds = Seconds(Clock::now() - start).count();
    play(script_.phases.size() - 1);
  }

  /// Where a lane's samples go. Each lane has one place more than its share, for rounding.
  [[nodiscard]] std::span<float> latencies_of(std::size_t index, unsigned lane) const {
    const std::size_t begin = script_.phases[index].lanes[lane].begin;
    return latencies_.subspan(begin / script_.suite.sample_interval + index * max_threads + lane);
  }

  /// Plays one phase, and returns the CPU seconds of the threads that played it.
  double play(std::size_t index) {
    struct Timing {
      Clock::time_point start;
      Clock::time_point end;
      double cpu_seconds;
    };
    const Phase& phase = script_.phases[index];
    const auto limit = std::chrono::duration_cast<Clock::duration>(Seconds(options_.seconds));
    std::latch ready(phase.workload.threads);
    const auto play_lane = [&](unsigned lane) {
      // Lets a profile be split by workload.
      ::pthread_setname_np(::pthread_self(), phase.workload.name.c_str());
      Player player(script_, phase, lane, *store_);
      ready.arrive_and_wait();
      const Clock::time_point start = Clock::now();
      const auto deadline = phase.workload.time_limited ? start + limit : Clock::time_point::max();
      phase_notes_[index].samples[lane] =
          player.play(deadline, interrupted(), latencies_of(index, lane)).size();
      return Timing{start, Clock::now(), cpu_seconds(CLOCK_THREAD_CPUTIME_ID)};
    };

    std::vector<std::future<Timing>> lanes(phase.workload.threads);
    for (unsigned lane = 0; lane < lanes.size(); ++lane) {
      lanes[lane] = std::async(std::launch::async, play_lane, lane);
    }
    Timing all{Clock::time_point::max(), Clock::time_point::min(), 0};
    for (auto& lane : lanes) {
      const Timing one = lane.get();
      all = {std::min(all.start, one.start), std::max(all.end, one.end),
             all.cpu_seconds + one.cpu_seconds};
    }
    if (interrupted()) throw std::runtime_error("interrupted");
    phase_notes_[index].seconds = Seconds(all.end - all.start).count();
    return all.cpu_seconds;
  }

  void add_latencies(std::size_t index, Figures::mapped_type& metrics) const {
    // The lanes' samples are moved together, and sorted where they lie.
    float* const begin = latencies_of(index, 0).data();
    std::size_t count = 0;
    for (unsigned lane = 0; lane < script_.phases[index].workload.threads; ++lane) {
      const std::size_t samples = phase_notes_[index].samples[lane];
      std::memmove(begin + count, latencies_of(index, lane).data(), samples * sizeof(float));
      count += samples;
    }
    std::sort(begin, begin + count);
    metrics["p50_ns"] = {begin[count / 2]};
    metrics["p99_ns"] = {begin[count * 99 / 100]};
    metrics["p999_ns"] = {begin[count * 999 / 1000]};
    if (script_.suite.sample_interval == 1) metrics["longest_ns"] = {begin[count - 1]};
  }

  [[nodiscard]] Figures figures() const {
    Figures figures;
    double user_bytes = 0;
    for (std::size_t index = 0; index + 1 < script_.phases.size(); ++index) {
      const Phase& phase = script_.phases[index];
      const PhaseNotes& noted = phase_notes_[index];
      double done = 0;
      for (const Lane& lane : phase.lanes) {
        for (const Operation& operation :
             script_.operations.subspan(lane.begin, lane.reached - lane.begin)) {
          done += phase.workload.is_long_scan() ? phase.workload.scan_rows : 1;
          if (!operation.writes()) continue;
          user_bytes += static_cast<double>(operation.key_bytes + script_.suite.value_bytes);
        }
      }
      if (done == 0 && phase.workload.pick != Pick::none) continue;

      auto& metrics = figures[phase.workload.name];
      metrics["cpu_seconds"] = {noted.cpu_seconds};
      metrics["write_cpu_seconds"] = {noted.write_cpu_seconds};
      // The floor's file is as large as it was told to be.
      if (notes().reopens) metrics["medium_bytes"] = {noted.medium_bytes};
      if (noted.written_bytes && user_bytes > 0) {
        metrics["write_amplification"] = {static_cast<double>(*noted.written_bytes) / user_bytes};
      }
      if (done == 0) continue;
      metrics["operations"] = {done};
      metrics["operations_per_second"] = {done / noted.seconds};
      metrics["cpu_ns_per_operation"] = {noted.cpu_seconds * 1e9 / done};
      if (is_cold(phase.workload) || script_.suite.free_memory_bytes != 0)
        metrics["read_bytes_per_operation"] = {noted.read_bytes / done};
      if (is_cold(phase.workload)) {
        metrics["open_seconds"] = {noted.open_seconds};
        metrics["open_read_bytes"] = {noted.open_read_bytes};
      }
      if (!phase.workload.is_long_scan()) add_latencies(index, metrics);
    }
    figures[whole_trial]["dram_bytes"] = {notes().dram_bytes};
    if (const auto seconds = notes().reopen_seconds) {
      figures[whole_trial]["reopen_seconds"] = {*seconds};
    }
    return figures;
  }

  const Script& script_;
  const Opener& open_;
  const TrialOptions& options_;
  ScratchDirectory directory_;
  SharedArray<TrialNotes> notes_{1};
  SharedArray<PhaseNotes> phase_notes_;
  SharedArray<float> latencies_;
  std::unique_ptr<Store> store_;
};

}  // namespace

Figures run_trial(const Script& script, const Opener& open, const TrialOptions& options) {
  return Trial(script, open, options).run();
}

}  // namespace mckv::bench
