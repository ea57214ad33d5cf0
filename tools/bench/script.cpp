#include "script.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <random>
#include <utility>

namespace mckv::bench {
namespace {

constexpr std::size_t max_timed_operations = 4'000'000;
constexpr std::size_t read_back_operations = 20'000;
constexpr unsigned max_scan_rows = 100;
/// LMDB takes no key over 511 bytes, and a backup's prefix needs room.
constexpr std::size_t max_path_bytes = 480;

/// Ranks with YCSB's skew, by the method of Gray and others (SIGMOD 1994). Rank 0 is the commonest.
class Zipfian {
 public:
  explicit Zipfian(std::uint32_t count) : count_(count) {
    for (std::uint32_t rank = 1; rank <= count; ++rank) zeta_ += std::pow(rank, -theta);
    eta_ = (1 - std::pow(2.0 / count, 1 - theta)) / (1 - first_two_ / zeta_);
  }

  std::uint32_t operator()(std::mt19937_64& random) const {
    const double draw = std::uniform_real_distribution<>()(random);
    if (draw * zeta_ < first_two_) return draw * zeta_ < 1 ? 0 : 1;
    const double rank = count_ * std::pow(eta_ * (draw - 1) + 1, 1 / (1 - theta));
    return std::min(static_cast<std::uint32_t>(rank), count_ - 1);
  }

 private:
  static constexpr double theta = 0.99;

  std::uint32_t count_;
  double first_two_ = 1 + std::pow(2, -theta);
  double zeta_ = 0;
  double eta_ = 0;
};

std::size_t lane_length(const Workload& workload, const Suite& suite, unsigned lane) {
  const std::size_t keys = suite.keys;
  if (workload.pick == Pick::none) return 0;
  if (workload.pick == Pick::read_back) return std::min(keys, read_back_operations);
  if (workload.fills()) return (keys + workload.threads - 1 - lane) / workload.threads;
  if (workload.operations != 0) return workload.operations;
  if (!workload.time_limited) return suite.overwrites;
  const std::size_t length = std::min(keys, max_timed_operations);
  if (workload.usual == Action::scan && workload.scan_rows != 1) return length / 4;
  return workload.usual == Action::multi_get ? length - length % multi_get_keys : length;
}

/// Chooses operations, lane after lane.
class Chooser {
 public:
  Chooser(std::uint32_t keys, std::uint64_t seed) : keys_(keys), random_(seed), order_(keys) {
    std::iota(order_.begin(), order_.end(), 0);
    std::shuffle(order_.begin(), order_.end(), random_);
  }

  void choose(const Workload& workload, unsigned lane, std::span<Operation> operations) {
    inserted_ = 0;
    for (std::size_t step = 0; step < operations.size(); ++step) {
      Operation& operation = operations[step];
      const bool other = workload.other_percent != 0 && below(100) < workload.other_percent;
      operation.action = other ? workload.other : workload.usual;
      operation.slot = operation.action == Action::insert
                           ? insert(workload.pick)
                           : pick(workload.pick, step * workload.threads + lane);
      if (operation.action == Action::scan) {
        operation.scan_rows = static_cast<std::uint8_t>(1 + below(max_scan_rows));
      }
      if (!operation.writes()) continue;
      if (!workload.fills()) operation.slot = own(operation.slot, lane, workload.threads);
      last_written_[writes_++ % last_written_.size()] = operation.slot;
    }
  }

 private:
  std::uint32_t below(std::uint32_t limit) {
    return std::uniform_int_distribution<std::uint32_t>(0, limit - 1)(random_);
  }

  std::uint32_t skewed_rank() {
    if (!zipfian_) zipfian_.emplace(keys_);
    return (*zipfian_)(random_);
  }

  Slot insert(Pick pick) {
    const Role role = pick == Pick::latest ? Role::inserted_by_ycsb_d : Role::inserted_by_ycsb_e;
    return slot_of(order_[inserted_++], role);
  }

  Slot pick(Pick pick, std::size_t step) {
    switch (pick) {
      case Pick::shuffled:
        return slot_of(order_[step]);
      case Pick::ascending:
        return slot_of(static_cast<std::uint32_t>(step));
      case Pick::missing:
        return slot_of(below(keys_), Role::never_written);
      case Pick::zipfian:
        return slot_of(static_cast<std::uint32_t>(scramble(skewed_rank() + 1) >> 32) % keys_);
      case Pick::latest: {
        const std::uint32_t age = skewed_rank();
        return age < inserted_ ? slot_of(order_[inserted_ - 1 - age], Role::inserted_by_ycsb_d)
                               : slot_of(order_[keys_ - 1 - (age - inserted_)]);
      }
      case Pick::read_back:
        if (step < std::min(writes_, last_written_.size())) {
          return last_written_[(writes_ - 1 - step) % last_written_.size()];
        }
        break;
      case Pick::uniform:
      case Pick::none:
        break;
    }
    return slot_of(below(keys_));
  }

  /// A neighbouring key that only this lane writes, so that the audit knows each key's last value.
  [[nodiscard]] Slot own(Slot slot, unsigned lane, unsigned lanes) const {
    std::uint32_t id = slot / slots_per_key;
    id = id - id % lanes + lane;
    return (id < keys_ ? id : id - lanes) * slots_per_key + slot % slots_per_key;
  }

  std::uint32_t keys_;
  std::mt19937_64 random_;
  SharedArray<std::uint32_t> order_;
  std::optional<Zipfian> zipfian_;
  std::uint32_t inserted_ = 0;
  std::array<Slot, 1024> last_written_{};
  std::size_t writes_ = 0;
};

/// The stamp that each slot must hold, as a script is replayed.
class Model {
 public:
  explicit Model(const Script& script)
      : script_(script), stamps_(std::size_t{script.suite.keys} * slots_per_key) {}

  void replay(const Phase& phase) {
    // Reads of other lanes' keys go first, while the model still shows the start of the phase.
    for (const bool own_keys : {false, true}) {
      for (std::size_t lane = 0; lane < phase.lanes.size(); ++lane) {
        for (std::size_t at = phase.lanes[lane].begin; at < phase.lanes[lane].reached; ++at) {
          const Operation& operation = script_.operations[at];
          const bool own =
              operation.writes() || operation.slot / slots_per_key % phase.lanes.size() == lane;
          if (own != own_keys) continue;
          if (operation.reads() && (own || !saw_write_of(phase, operation))) {
            check(phase, operation);
          }
          if (operation.writes()) stamps_[operation.slot] = Script::stamp_of(at);
        }
      }
    }
  }

 private:
  [[nodiscard]] bool saw_write_of(const Phase& phase, const Operation& read) const {
    const std::size_t at = std::size_t{read.seen} - 1;
    return std::any_of(phase.lanes.begin(), phase.lanes.end(), [&](const Lane& lane) {
      return lane.begin <= at && at < lane.reached && script_.operations[at].writes() &&
             script_.operations[at].slot == read.slot;
    });
  }

  [[nodiscard]] std::uint32_t digest(Slot from, std::uint32_t most_rows) const {
    std::uint32_t digest = 0;
    unsigned rows = 0;
    for (Slot slot = from; slot < stamps_.size() && rows < most_rows; ++slot) {
      if (stamps_[slot] == absent) continue;
      digest = digest_row(digest, {slot, stamps_[slot]});
      ++rows;
    }
    return digest;
  }

  void check(const Phase& phase, const Operation& read) const {
    const bool scan = read.action == Action::scan;
    const std::uint32_t expected =
        scan ? digest(read.slot, read.rows_in(phase.workload)) : stamps_[read.slot];
    if (read.seen == expected) return;
    const char* fault = "a stale value for key ";
    if (expected == absent) fault = "a value for unwritten key ";
    if (read.seen == absent) fault = "missing key ";
    if (scan) fault = "wrong rows in the scan from key ";
    throw WrongAnswer(phase.workload.name + ": " + fault + script_.key(read.slot));
  }

  const Script& script_;
  SharedArray<Stamp> stamps_;
};

}  // namespace

std::vector<std::string> file_paths(const std::filesystem::path& root, std::size_t count) {
  std::vector<std::string> found;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(
           std::filesystem::absolute(root),
           std::filesystem::directory_options::skip_permission_denied)) {
    if (entry.path().native().size() <= max_path_bytes) found.push_back(entry.path());
    if (found.size() == count) break;
  }
  if (found.empty()) throw std::runtime_error("no files to take keys from in " + root.string());
  std::vector<std::string> paths;
  paths.reserve(count);
  for (std::size_t at = 0; at < count; ++at) {
    paths.push_back("/backup/" + std::to_string(at / found.size()) + found[at % found.size()]);
  }
  std::sort(paths.begin(), paths.end());
  return paths;
}

Script::Script(Suite raced, std::uint64_t seed, const std::filesystem::path& paths_root)
    : suite(std::move(raced)) {
  if (has_path_keys()) paths = file_paths(paths_root, suite.keys);

  std::vector<Workload> workloads = suite.workloads;
  workloads.push_back({.name = "read_back", .pick = Pick::read_back, .time_limited = false});
  std::size_t total = 0;
  for (const Workload& workload : workloads) {
    phases.push_back({workload, SharedArray<Lane>(workload.threads)});
    for (unsigned lane = 0; lane < workload.threads; ++lane) {
      const std::size_t begin = total;
      total += lane_length(workload, suite, lane);
      phases.back().lanes[lane] = {.begin = begin, .end = total, .reached = begin, .tape_begin = 0};
    }
  }

  operations = SharedArray<Operation>(total);
  const std::size_t computed_bytes = key(0).size();
  Chooser chooser(suite.keys, seed);
  for (const Phase& phase : phases) {
    for (unsigned index = 0; index < phase.workload.threads; ++index) {
      Lane& lane = phase.lanes[index];
      lane.tape_begin = tape.size();
      const auto share = operations.subspan(lane.begin, lane.end - lane.begin);
      chooser.choose(phase.workload, index, share);
      for (Operation& operation : share) {
        const std::size_t taped_bytes = tape.size();
        if (has_path_keys()) tape += key(operation.slot);
        operation.key_bytes = static_cast<std::uint16_t>(has_path_keys() ? tape.size() - taped_bytes
                                                                         : computed_bytes);
        if (!operation.writes()) continue;
        ++planned_writes;
        planned_bytes += operation.key_bytes + suite.value_bytes;
      }
    }
  }
}

std::string Script::key(Slot slot) const {
  if (ComputedKey key; !has_path_keys()) return std::string(computed_key(slot, key));
  // No path holds a NUL, so these sort straight after the path itself.
  return paths[slot / slots_per_key] + std::string(slot % slots_per_key, '\0');
}

void Script::audit() const {
  Model model(*this);
  for (const Phase& phase : phases) model.replay(phase);
}

}  // namespace mckv::bench
