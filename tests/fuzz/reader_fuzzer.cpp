// Changes the bytes of one part of a small store, then opens, reads, checks and salvages it.
//
// An input is a byte of flags and then patches: a place in three bytes, a length in one, and the
// bytes to XOR in. With the checksums left broken, every answer must be right or `corruption`, and
// a salvage must own up to all that it cost. With them mended, nothing may crash, and a store that
// passes `check` must read without error and agree with its own salvage.
#include <fuzzer/FuzzedDataProvider.h>
#include <unistd.h>

#include <cstdlib>
#include <iostream>
#include <span>

#include "db/store.h"
#include "pool/directory_storage.h"
#include "recovery/check.h"
#include "recovery/examine.h"
#include "recovery/salvage.h"
#include "recovery/specimen.h"
#include "seal.h"

namespace mckv::test {
namespace {

using namespace detail;

void require(bool holds, std::string_view complaint) {
  if (holds) return;
  std::cerr << "reader_fuzzer: " << complaint << '\n';
  std::abort();
}

/// A specimen in memory, and the parts of it that one target changes.
class Victim {
 public:
  Victim(const std::filesystem::path& directory, Medium medium, std::size_t large_values,
         std::string_view target, bool compressed = false)
      : specimen_(directory, {.keys = 60,
                              .changes = 50,
                              .value_bytes = compressed ? 150U : 8U,
                              .large_values = large_values,
                              .root_bytes = compressed ? 4096U : 1024U,
                              .options = {.medium = medium},
                              .compressed = compressed}) {
    const auto files = open_directory_storage(directory, {.read_only = true});
    memory_ = Mapping::anonymous(region_bytes);
    std::memcpy(memory_.data(), files->region(0).data, region_bytes);
    sound_.assign(memory_.data(), region_bytes);
    storage_.set_region(0, {memory_.data(), region_bytes});
    anatomy_.emplace(storage_);
    aim_at(target);
  }

  void attack(FuzzedDataProvider& input, bool mend_checksums) {
    while (input.remaining_bytes() != 0) patch(input);
    if (mend_checksums) seal_(*anatomy_);
    if (mend_checksums && !floor_.empty())
      seal_floor(floor_, load<RegionHeader>(memory_.data()).store_id);
    examine(mend_checksums);
    for (const std::string_view span : touched_) {
      sound_.copy(writable(span.data()), span.size(),
                  static_cast<std::size_t>(span.data() - memory_.data()));
    }
  }

 private:
  static constexpr std::size_t region_bytes = 1 * mib;

  void aim_at(std::string_view target) {
    const auto add = [this](Part part) {
      targets_.insert(targets_.end(), anatomy_->spans(part).begin(), anatomy_->spans(part).end());
    };
    if (target == "run") {
      seal_ = seal_runs;
      add(Part::chunk);
      add(Part::index);
      add(Part::guide);
      add(Part::dictionary);
      require(!anatomy_->guides().empty() || !anatomy_->spans(Part::dictionary).empty(),
              "the specimen has neither a guide nor a dictionary");
    } else if (target == "log") {
      seal_ = seal_logs;
      add(Part::log);
      for (const RedoLog& log : anatomy_->logs()) log.pages()->collect(touched_);
    } else {
      require(target == "catalog", "give --target=run, --target=log or --target=catalog");
      seal_ = seal_catalog;
      add(Part::catalog);
      // Most of the journal has been superseded, so the entries in force get shares of their own.
      std::map<std::uint64_t, std::string_view> entries;
      Catalog::scavenge(storage_, [&](auto key, std::string_view entry) { entries[key] = entry; });
      for (const auto& [key, entry] : entries) targets_.push_back(entry);
      std::erase(targets_, "");
      floor_ = StoredFloor::place(storage_);
      touched_.push_back(floor_);
      for (const std::size_t at : {std::size_t{0}, floor_.size() / 2})
        targets_.push_back(floor_.substr(at, 2 * line_bytes));
    }
    touched_.insert(touched_.end(), targets_.begin(), targets_.end());
  }

  void patch(FuzzedDataProvider& input) {
    const std::string_view span = targets_[input.ConsumeIntegral<std::uint8_t>() % targets_.size()];
    std::size_t at = input.ConsumeIntegral<std::uint16_t>() % span.size();
    for (unsigned left = 1U + input.ConsumeIntegral<std::uint8_t>() % 8U;
         left != 0 && at < span.size(); --left, ++at) {
      *writable(&span[at]) = static_cast<char>(span[at] ^ input.ConsumeIntegral<char>());
    }
  }

  void examine(bool forged) {
    Findings findings;
    Meter meter({}, 1);
    check_store(storage_, findings, meter);
    if (!findings.has_catalog) scavenge(storage_, findings, meter);
    Contents salvaged;
    const Salvaged kept = salvage(storage_, findings, meter, [&](const Entry& entry) {
      if (entry.key.starts_with(default_prefix))
        salvaged.emplace(entry.key.substr(default_prefix.size()), entry.value);
    });
    const RecoveryReport report = report_for_users(findings.report, kept).report;
    std::size_t cost = 0;
    const std::string verdict = forged ? "" : specimen_.judge_salvage(salvaged, report, cost);
    require(verdict.empty(), verdict);

    const auto db = guarded([&]() -> Result<Db> {
      return Access::make_db(
          Store::open(storage_.view(), {.read_only = true}, {.workers = Workers::none}));
    });
    require(db.ok() || (db.status().code() == Code::corruption && !report.found.ok()),
            db.status().message());
    if (!db.ok()) return;
    std::size_t refused = 0;
    const std::string answers = specimen_.judge_reads(*db, refused);
    require(forged || answers.empty(), answers);
    if (report.found.ok()) require_agreement(*db, salvaged);
  }

  static void require_agreement(const Db& db, const Contents& salvaged) {
    Contents forward;
    Cursor cursor = db.cursor();
    for (const auto [key, value] : cursor) forward.emplace(key, value);
    require(cursor.status().ok() && forward == salvaged, "check passed, but a scan disagrees");
    Contents backward;
    for (cursor.seek_last(); cursor.valid(); cursor.prev()) {
      backward.emplace(cursor.key(), cursor.value());
    }
    require(cursor.status().ok() && backward == salvaged,
            "check passed, but a backward scan disagrees");
    for (const auto& [key, value] : salvaged) {
      const auto got = db.get(key);
      require(got.ok() && *got == value, "check passed, but a get disagrees");
    }
  }

  Specimen specimen_;
  Mapping memory_;
  std::string sound_;
  BareStorage storage_;
  std::optional<Anatomy> anatomy_;
  std::string_view floor_;
  std::vector<std::string_view> targets_;
  std::vector<std::string_view> touched_;  // All that patching or sealing may change.
  void (*seal_)(const Anatomy&) = nullptr;
};

/// One whose log is fenced, one whose log is not, one that is compressed, and two with large
/// values, which are slow.
std::array<std::optional<Victim>, 5> victims;

}  // namespace
}  // namespace mckv::test

// libFuzzer leaves arguments that start with two dashes to us.
extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  using namespace mckv;
  std::string_view target;
  for (const std::string_view argument : std::span(*arguments, static_cast<std::size_t>(*count))) {
    if (argument.starts_with("--target=")) target = argument.substr(argument.find('=') + 1);
  }
  std::string directory = std::filesystem::temp_directory_path() / "mckv-fuzz-XXXXXX";
  test::require(::mkdtemp(directory.data()) != nullptr, "cannot make a directory");
  test::victims[0].emplace(directory + "/pmem", Medium::pmem, 0, target);
  test::victims[1].emplace(directory + "/file", Medium::file, 0, target);
  test::victims[2].emplace(directory + "/packed", Medium::pmem, 0, target, true);
  test::victims[3].emplace(directory + "/large", Medium::pmem, 2, target);
  test::victims[4].emplace(directory + "/large-packed", Medium::pmem, 2, target, true);
  std::filesystem::remove_all(directory);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size_bytes) {
  FuzzedDataProvider input(data, size_bytes);
  const auto flags = input.ConsumeIntegral<std::uint8_t>();
  const int victim = flags >= 0xf0 ? 3 + (flags & 1) : (flags >= 0x90 ? 2 : flags & 1);
  mckv::test::victims[static_cast<std::size_t>(victim)]->attack(input, (flags & 6) != 0);
  return 0;
}
