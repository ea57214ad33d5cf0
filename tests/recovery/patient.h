// A specimen on disk that a test harms, examines and salvages.
#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <fstream>

#include "anatomy.h"
#include "pool/directory_storage.h"
#include "pool/pool_file.h"
#include "specimen.h"
#include "support/data.h"

namespace mckv::test {

struct Place {
  std::string file;
  std::size_t offset = 0;
  std::size_t size_bytes = 0;

  [[nodiscard]] Place part(std::size_t skip_bytes, std::size_t part_bytes) const {
    return {file, offset + skip_bytes, part_bytes};
  }
};

inline std::string describe(const CheckReport& report) {
  std::string text;
  for (const Fault& fault : report.faults) {
    text += detail::concat(fault.file, " at ", fault.offset, ": ", fault.what, "\n");
  }
  return text;
}

/// Whether a fault says `words`.
inline testing::AssertionResult says(const CheckReport& report, std::string_view words) {
  if (describe(report).find(words) != std::string::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "the faults are:\n" << describe(report);
}

class Patient {
 public:
  struct Outcome {
    RecoveryReport report;
    std::size_t cost = 0;  ///< The keys that are lost or stale.
  };

  explicit Patient(const Recipe& recipe = {}, const std::filesystem::path& parent = "/dev/shm")
      : scratch_(parent), specimen_(path(), recipe) {
    const auto storage = detail::open_directory_storage(path(), {.read_only = true});
    const Anatomy anatomy(*storage);
    for (const Part part : every_part) {
      for (const std::string_view span : anatomy.spans(part)) {
        const auto [file, offset] = storage->locate(span.data());
        places_[part].push_back({file, offset, span.size()});
      }
    }
  }

  [[nodiscard]] std::filesystem::path path() const { return scratch_ / "store"; }
  [[nodiscard]] std::filesystem::path beside(const char* name) const { return scratch_ / name; }
  [[nodiscard]] const Specimen& specimen() const { return specimen_; }
  [[nodiscard]] const std::vector<Place>& places(Part part) const { return places_.at(part); }

  /// Starts within a part, and may run on past it.
  Place somewhere_in(Part part, std::size_t size_bytes) {
    const Place& place = places(part)[random_() % places(part).size()];
    return place.part(random_() % place.size_bytes, size_bytes);
  }

  [[nodiscard]] std::string read(const Place& place) const {
    std::string bytes(place.size_bytes, '\0');
    std::ifstream(path() / place.file, std::ios::binary)
        .seekg(static_cast<std::streamoff>(place.offset))
        .read(bytes.data(), std::ssize(bytes));
    return bytes;
  }
  void write(const Place& place, const std::string& bytes) {
    undo_.emplace_back(place, read(place));
    std::fstream(path() / place.file, std::ios::binary | std::ios::in | std::ios::out)
        .seekp(static_cast<std::streamoff>(place.offset))
        .write(bytes.data(), std::ssize(bytes));
  }
  void wipe(const Place& place) { write(place, std::string(place.size_bytes, '\0')); }
  /// Changes every byte.
  void scramble(const Place& place) {
    std::string bytes = read(place);
    for (char& byte : bytes)
      byte = static_cast<char>(byte ^ static_cast<char>(1 + random_() % 255));
    write(place, bytes);
  }
  /// Undoes all that `write` has done.
  void heal() {
    const auto undo = std::move(undo_);
    for (auto step = undo.rbegin(); step != undo.rend(); ++step) write(step->first, step->second);
    undo_.clear();
  }

  /// Expects a sound new store, and a report that owns up to every difference.
  Outcome salvage() const {
    const auto into = beside("salvaged");
    Outcome outcome{recover(path(), into).value()};
    const Contents salvaged = everything_in(Db::open(into, {.read_only = true}).value());
    EXPECT_EQ(specimen_.judge_salvage(salvaged, outcome.report, outcome.cost), "")
        << describe(outcome.report.found);
    std::filesystem::remove_all(into);
    return outcome;
  }

  /// Expects right answers or `corruption`. Returns how many keys could not be read.
  std::size_t read_everything() const {
    const auto db = Db::open(path(), {.read_only = true});
    if (!db.ok()) {
      EXPECT_CODE(db, corruption);
      return SIZE_MAX;
    }
    std::size_t refused = 0;
    EXPECT_EQ(specimen_.judge_reads(*db, refused), "");
    return refused;
  }

  /// The names, sizes, blocks and bytes of the store's files.
  [[nodiscard]] std::map<std::string, std::array<std::uint64_t, 3>> fingerprint() const {
    std::map<std::string, std::array<std::uint64_t, 3>> files;
    for (const auto& entry : std::filesystem::directory_iterator(path())) {
      const struct stat status = detail::File(entry.path(), O_RDONLY).status();
      const auto size_bytes = static_cast<std::size_t>(status.st_size);
      const std::string name = entry.path().filename();
      files[name] = {size_bytes, static_cast<std::uint64_t>(status.st_blocks),
                     detail::hash(read({name, 0, size_bytes}))};
    }
    return files;
  }

 private:
  Scratch scratch_;
  Specimen specimen_;
  std::map<Part, std::vector<Place>> places_;
  std::mt19937_64 random_{number_from_environment("MCKV_SEED", 1)};
  std::vector<std::pair<Place, std::string>> undo_;
};

}  // namespace mckv::test
