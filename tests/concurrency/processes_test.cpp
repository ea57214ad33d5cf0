// One writer and several followers, each a process, under constant compaction and random signals.
//
// MCKV_ROUNDS=N runs each test with N stores, and MCKV_SEED chooses the calls and the signals.
#include <sys/mman.h>

#include <iostream>

#include "concurrency/client.h"
#include "concurrency/linearizability.h"
#include "db/testing.h"
#include "os/mapping.h"
#include "support/child.h"
#include "support/data.h"

namespace mckv::test {
namespace {

constexpr Key shared_keys = 48;
constexpr unsigned writer_threads = 2;
constexpr unsigned follower_count = 3;

/// An operation, in memory that outlasts the process that makes it.
struct Noted {
  static constexpr Key width = 4;

  const char* name;
  bool is_write;
  std::uint64_t call;
  std::uint64_t done;  ///< 0 for a write that has not returned.
  std::size_t count;
  std::array<Access, width> accesses;
};

struct Notebook {
  std::atomic<std::size_t> size;
  std::array<Noted, 100'000> notes;
};

struct Notebooks {
  std::atomic<std::uint64_t> clock;
  std::array<Notebook, writer_threads + follower_count> of_actor;
};

std::string bytes_for(std::uint64_t value) {
  return numbered_value(value, value % 97 == 0 ? 70'000 : 20 + value % 200);
}

std::uint64_t value_in(std::string_view bytes) {
  const std::uint64_t value = std::strtoull(std::string(bytes.substr(0, 20)).c_str(), nullptr, 10);
  return bytes == bytes_for(value) ? value : UINT64_MAX;
}

class Actor {
 public:
  Actor(Db& db, Notebooks& all, unsigned number, std::uint64_t seed)
      : db_(db), clock_(all.clock), notebook_(all.of_actor.at(number)), random_(seed) {}

  [[noreturn]] void run(bool writes) {
    for (;;) {
      if (notebook_.size == notebook_.notes.size()) ::pause();
      if (below(8) == 0) std::this_thread::sleep_for(std::chrono::microseconds(100));
      writes&& below(3) != 0 ? write() : read();
    }
  }

 private:
  Key below(Key bound) { return static_cast<Key>(random_() % bound); }
  /// Half of the calls meet on the first few.
  Key some_key() { return below(2) == 0 ? 0 : below(shared_keys - Noted::width); }
  Noted& note(const Noted& noted) {
    Noted& place = notebook_.notes.at(notebook_.size) = noted;
    ++notebook_.size;
    return place;
  }

  void write() {
    Noted noted{"write", true, next_in_order(clock_), 0, 1 + below(Noted::width), {}};
    const Key first = some_key();
    const bool erases = below(16) == 0;
    Batch batch;
    if (erases) batch.erase_range({numbered_key(first), numbered_key(first + noted.count)});
    for (Key i = 0; i < noted.count; ++i) {
      noted.accesses.at(i) = {first + i, erases ? absent : Noted::width * noted.call + i + 1};
      if (!erases) batch.put(numbered_key(first + i), bytes_for(noted.accesses.at(i).value));
    }
    Noted& kept = note(noted);
    succeeded(db_.write(batch));
    kept.done = next_in_order(clock_);

    // Pools come and go.
    if (below(1500) != 0) return;
    succeeded(db_.put("ballast", std::string(30 * mebibyte, 'b')));
    succeeded(db_.erase("ballast"));
    succeeded(db_.compact());
  }

  void read() {
    const Key choice = below(100);
    if (choice < 2) return swap_snapshot();
    const Key first = some_key();
    Noted noted{choice < 80 ? "get" : "cursor", false, next_in_order(clock_), 0, 0, {}};
    choice < 80 ? get(db_, first, noted) : scan(db_, first, noted);
    noted.done = next_in_order(clock_);
    note(noted);
  }

  /// A snapshot is read only at its end, when the store has moved on.
  void swap_snapshot() {
    if (snapshot_) {
      scan(*snapshot_, some_key(), snapshot_note_);
      note(snapshot_note_);
    }
    snapshot_note_ = {"snapshot", false, next_in_order(clock_), 0, 0, {}};
    snapshot_ = db_.snapshot();
    snapshot_note_.done = next_in_order(clock_);
  }

  static void get(const Reader& reader, Key key, Noted& noted) {
    const Result<std::string> found = reader.get(numbered_key(key));
    noted.accesses[0] = {key,
                         succeeded(found.status(), Code::not_found) ? value_in(*found) : absent};
    noted.count = 1;
  }

  static void scan(const Reader& reader, Key first, Noted& noted) {
    for (Key i = 0; i < Noted::width; ++i) noted.accesses.at(i) = {first + i};
    noted.count = Noted::width;
    Cursor cursor = reader.cursor({numbered_key(first), numbered_key(first + Noted::width)});
    for (const auto [key, value] : cursor)
      noted.accesses.at(std::stoul(std::string(key)) - first).value = value_in(value);
    succeeded(cursor.status());
  }

  Db& db_;
  std::atomic<std::uint64_t>& clock_;
  Notebook& notebook_;
  std::mt19937_64 random_;
  std::optional<Snapshot> snapshot_;
  Noted snapshot_note_{};
};

/// Process 0 is the writer.
class Troupe {
 public:
  Troupe(const Options& options, std::uint64_t seed) : options_(options), random_(seed) {
    EXPECT_TRUE(Child([&] { ASSERT_OK(open_writer().close()); }).passes());
    for (unsigned number = 0; number < processes_.size(); ++number) start(number);
  }

  void disturb() {
    std::this_thread::sleep_for(std::chrono::microseconds(random_() % 20'000));
    // The writer's turn comes as often as all the others'.
    const auto number = static_cast<unsigned>(random_() % 2 * (1 + random_() % follower_count));
    Process& process = processes_.at(number);
    if (!process.child) return start(number);
    if (random_() % 3 == 0) return kill(number);
    if (std::exchange(process.stopped, !process.stopped)) return process.child->resume();
    process.child->stop();
    ++stops;
  }

  History finish() {
    for (unsigned number = 0; number < processes_.size(); ++number) kill(number);
    History history;
    for (unsigned actor = 0; const Notebook& notebook : notebooks_.of_actor) {
      for (const Noted& noted : std::span(notebook.notes).first(notebook.size)) {
        const bool pending = noted.done == 0;
        Operation operation{noted.name, actor, noted.call,
                            pending ? *deaths_.upper_bound(noted.call) : noted.done};
        (noted.is_write ? operation.writes : operation.reads)
            .assign(noted.accesses.begin(), noted.accesses.begin() + static_cast<int>(noted.count));
        operation.pending = pending;
        history.push_back(std::move(operation));
      }
      ++actor;
    }
    return history;
  }

  [[nodiscard]] const std::filesystem::path& path() const { return scratch_.path(); }

  unsigned kills = 0;
  unsigned stops = 0;

 private:
  struct Process {
    std::optional<Child> child;
    bool stopped = false;
  };

  [[nodiscard]] Db open_writer() const {
    return *detail::open_tuned(path(), options_,
                               {.root_bytes = 4096, .max_edges = 3, .max_tiers = 2});
  }

  void start(unsigned number) {
    const std::uint64_t seed = random_();
    processes_.at(number).child.emplace([&] {
      Db db = number == 0 ? open_writer() : *Db::follow(path());
      if (number != 0) Actor(db, notebooks_, writer_threads + number - 1, seed).run(false);
      std::thread([&] { Actor(db, notebooks_, 1, seed + 1).run(true); }).detach();
      Actor(db, notebooks_, 0, seed).run(true);
    });
  }

  void kill(unsigned number) {
    Process& process = processes_.at(number);
    if (!process.child) return;
    EXPECT_TRUE(process.child->kill()) << "process " << number << " died by itself";
    process.child.reset();
    process.stopped = false;
    ++kills;
    // From here on, a write that was under way has happened for everyone or for nobody.
    if (number == 0) deaths_.insert(next_in_order(notebooks_.clock));
  }

  Scratch scratch_;
  Options options_;
  std::mt19937_64 random_;
  detail::Mapping memory_{
      ::mmap(nullptr, sizeof(Notebooks), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0),
      sizeof(Notebooks)};
  Notebooks& notebooks_ = *reinterpret_cast<Notebooks*>(memory_.data());
  std::set<std::uint64_t> deaths_;
  std::array<Process, 1 + follower_count> processes_;
};

class Processes : public testing::TestWithParam<std::string> {};

TEST_P(Processes, AWriterAndItsFollowersAreLinearizableThroughKillsAndStops) {
  const std::uint64_t first_seed = number_from_environment("MCKV_SEED", 1);
  for (std::uint64_t round = 0; round < number_from_environment("MCKV_ROUNDS", 1); ++round) {
    Troupe troupe({.sync_writes = GetParam() == "synced_file",
                   .medium = GetParam() == "pmem" ? Medium::pmem : Medium::file,
                   .shape = static_cast<Shape>(round % 3)},
                  first_seed + round);
    for (int turn = 0; turn < 300; ++turn) troupe.disturb();
    const History history = troupe.finish();
    const History witness = find_violation(history);
    ASSERT_TRUE(witness.empty()) << "not linearizable:\n" << describe(witness);
    ASSERT_FALSE(HasFailure());
    for (unsigned actor = 0; actor < writer_threads + follower_count; ++actor)
      EXPECT_NE(std::ranges::count(history, actor, &Operation::thread), 0) << actor;
    EXPECT_TRUE(check(troupe.path())->ok());
    std::cout << "checked " << history.size() << " calls, with " << troupe.kills << " kills and "
              << troupe.stops << " stops\n";
  }
}

INSTANTIATE_TEST_SUITE_P(On, Processes, testing::Values("pmem", "file", "synced_file"),
                         [](const auto& instance) { return instance.param; });

}  // namespace
}  // namespace mckv::test
