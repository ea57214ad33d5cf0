// Gets from a second process: a follower of mckv, and a reader of LMDB.
#include "followers.h"

#include <atomic>
#include <future>
#include <thread>

#include "cliffs/subject.h"
#include "cliffs/timing.h"
#include "own_process.h"
#include "shared_array.h"
#include "store.h"

namespace mckv::bench {
namespace {

constexpr std::uint32_t usual_keys = 2'000'000;
constexpr std::uint32_t overwrites_per_second = 100'000;
constexpr std::chrono::microseconds short_nap{200};

/// What the two processes share.
struct Desk {
  enum class Task { none, start, open, read, close, leave };

  Task task;
  double seconds;
  double rate;
  /// Write number n gives key `shuffled(n)` the stamp n + 1. So many have been acknowledged.
  alignas(64) std::uint32_t writes;
};

/// One process's handle on a store.
class Side {
 public:
  Side(const Opener& open, const StoreSetup& setup, Desk& desk)
      : store_(open(setup)), keys_(static_cast<std::uint32_t>(setup.keys)), writes_(desk.writes) {}

  void write_next(Stamp error = 0) {
    const std::uint32_t turn = writes_.load(std::memory_order_relaxed);
    const Slot slot = shuffled(turn, keys_);
    store_->put(key(slot), values_.make({slot + error, turn + 1}));
    writes_.store(turn + 1, std::memory_order_release);
  }

  /// Thousands of gets a second. One in a thousand must find the latest write.
  double read_for(double seconds) {
    const Clock::time_point start = Clock::now();
    std::uint64_t gets = 0;
    do {
      const std::uint32_t latest = writes_.load() - 1;
      get(shuffled(latest, keys_), latest + 1);
      for (++gets; gets % 1000 != 0; ++gets)
        get(static_cast<Slot>((scramble(++turn_) >> 32) * keys_ >> 32), first_stamp);
    } while (microseconds_since(start) < seconds * 1e6);
    return static_cast<double>(gets) * 1e3 / microseconds_since(start);
  }

 private:
  std::string_view key(Slot slot) { return random_keys_(slot_of(slot), key_); }
  void get(Slot slot, Stamp least) {
    const auto label = store_->get(0, key(slot), found_) ? values_.read(found_) : Values::Label();
    if (label.slot != slot || label.stamp < least)
      throw WrongAnswer("a stale or wrong value for key " + std::string(key(slot)));
  }

  std::unique_ptr<Store> store_;
  std::uint32_t keys_;
  std::atomic_ref<std::uint32_t> writes_;
  RandomKeys random_keys_{keys_};
  Values values_{usual_value_bytes};
  std::uint64_t turn_ = 0;
  NumberKey key_{};
  std::string found_;
};

/// A store that this process has filled, and a second process that reads it when asked.
class Pair {
 public:
  using Task = Desk::Task;

  Pair(const Opener& open, const Setting& setting) : directory_(setting.parent) {
    const std::uint64_t keys = setting.scaled(usual_keys);
    const StoreSetup setup{.directory = directory_.path(),
                           .keys = keys,
                           .user_bytes = keys * (sizeof(NumberKey) + usual_value_bytes)};
    reader_ =
        std::async(std::launch::async, [=, this] { in_own_process([&] { serve(open, setup); }); });
    try {
      ask(Task::start);  // The fork is over before the store has any thread.
      writer_.emplace(open, setup, desk_.front());
      for (std::uint64_t key = 0; key < keys; ++key) writer_->write_next(setting.spoils_values);
    } catch (...) {
      task() = Task::leave;
      throw;
    }
  }
  Pair(const Pair&) = delete;
  Pair& operator=(const Pair&) = delete;
  ~Pair() { task() = Task::leave; }

  Side& writer() { return *writer_; }

  /// Runs `meanwhile` again and again until the reader has done the task. Returns its rate.
  double ask(Task wanted, double seconds = 0, const std::function<void()>& meanwhile = {}) {
    desk_.front().seconds = seconds;
    for (task() = wanted; task() != Task::none;) {
      if (meanwhile) meanwhile();
      const auto nap = meanwhile ? short_nap : 10 * short_nap;
      if (reader_.wait_for(nap) == std::future_status::ready) reader_.get();
    }
    return desk_.front().rate;
  }

  /// The reader's rate while the writer keeps to its pace.
  double read_beside_writes(double seconds) {
    const Clock::time_point start = Clock::now();
    double written = 0;
    return ask(Task::read, seconds, [&] {
      const double due = microseconds_since(start) * overwrites_per_second / 1e6;
      for (; written < due && task() != Task::none; ++written) writer_->write_next();
    });
  }

 private:
  [[nodiscard]] std::atomic_ref<Task> task() const { return std::atomic_ref(desk_.front().task); }

  void serve(const Opener& open, StoreSetup setup) const {
    setup.follows = true;
    std::optional<Side> reader;
    for (Task wanted = task(); wanted != Task::leave; wanted = task()) {
      if (wanted == Task::none) std::this_thread::sleep_for(10 * short_nap);
      if (wanted == Task::open) reader.emplace(open, setup, desk_.front());
      if (wanted == Task::read) desk_.front().rate = reader->read_for(desk_.front().seconds);
      if (wanted == Task::close) reader.reset();
      if (wanted != Task::none) task().compare_exchange_strong(wanted, Task::none);
    }
  }

  ScratchDirectory directory_;
  SharedArray<Desk> desk_{1};
  std::future<void> reader_;
  std::optional<Side> writer_;
};

/// The writer's rate beside an idle follower and with none, in turns, since compaction comes and
/// goes.
Reading writes_beside_idle_follower(Pair& pair, const Setting& setting) {
  constexpr unsigned turns = 16;
  const std::uint32_t writes = setting.scaled(usual_keys / 2);
  std::array<double, 2> microseconds{};
  for (unsigned turn = 0; turn < turns; ++turn) {
    const bool followed = turn % 4 == 0 || turn % 4 == 3;
    pair.ask(followed ? Pair::Task::open : Pair::Task::close);
    std::this_thread::sleep_for(Seconds(setting.seconds));
    microseconds.at(followed ? 1 : 0) +=
        mean_microseconds(0, writes, [&](std::uint32_t) { pair.writer().write_next(); });
  }
  return {turns * 500 / microseconds[1], turns * 500 / microseconds[0]};
}

Readings followers(const Setting& setting) {
  constexpr unsigned turns = 3;
  // Long enough for the writer to fill and flush its root a few times.
  const double busy_seconds = 8 * setting.seconds;
  Reading idle;
  Reading busy;
  {
    Pair pair(opener_of("lmdb"), setting);
    pair.ask(Pair::Task::open);
    pair.ask(Pair::Task::read, setting.seconds);
    busy.base = pair.read_beside_writes(busy_seconds);
  }
  Pair pair(opener_of("mckv"), setting);
  pair.ask(Pair::Task::open);
  // The first turn maps the pages, and sets off the merges that the writer's own reads ask for.
  for (unsigned turn = 0; turn <= turns; ++turn) {
    const double own = pair.writer().read_for(setting.seconds);
    if (turn == 0) wait_until_idle();
    const double followed = pair.ask(Pair::Task::read, setting.seconds);
    if (turn != 0) idle = {idle.measured + followed / turns, idle.base + own / turns};
  }
  busy.measured = pair.read_beside_writes(busy_seconds);
  return {idle, busy, writes_beside_idle_follower(pair, setting)};
}

}  // namespace

Cliff follower_case() {
  return {"followers",
          followers,
          {{"gets, the writer idle", "the writer's own", "k/s", Goal{Bound::at_least, 0.8}},
           {"gets, 100,000 overwrites a second", "LMDB's", "k/s", Goal{Bound::at_least, 1}},
           {"puts beside an idle follower", "none", "k/s", Goal{Bound::at_least, 0.95}}}};
}

}  // namespace mckv::bench
