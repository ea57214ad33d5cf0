// Durable linearizability: with threads and compaction running when the power fails, what the
// threads were told and what is then recovered make one linearizable history.
#include <thread>

#include "base/error.h"
#include "concurrency/linearizability.h"
#include "crash/trial.h"

namespace mckv::test {
namespace {

constexpr std::uint32_t shared_keys = 16;

std::string key_text(std::uint32_t key) { return {static_cast<char>('a' + key)}; }

std::optional<std::string> value_text(std::uint64_t value) {
  if (value == absent) return std::nullopt;
  std::string text = std::to_string(value) + " ";
  text.resize(value % 97 == 0 ? 70'000 : 20 + value % 200, static_cast<char>('a' + value % 26));
  return text;
}

Access read_key(const Reader& reader, std::uint32_t key) {
  const Result<std::string> found = reader.get(key_text(key));
  if (found.status().code() == Code::not_found) return {key, absent};
  const std::uint64_t value = std::stoull(*found);
  if (value_text(value) != *found) throw std::runtime_error("a value is not whole");
  return {key, value};
}

/// One thread's calls. A sync is one with no reads and no writes.
class Client {
 public:
  Client(Db& db, unsigned thread) : db_(db), thread_(thread), random_(crash_seed() * 8 + thread) {}

  History run(unsigned operations) {
    for (; operations != 0; --operations) {
      Operation operation{.thread = thread_, .call = tick()};
      perform(operation);
      operation.done = tick();
      history_.push_back(std::move(operation));
    }
    return std::move(history_);
  }

 private:
  std::uint32_t any_key() { return static_cast<std::uint32_t>(random_() % shared_keys); }
  Access any_write() { return {any_key(), random_() % 8 == 0 ? absent : tick()}; }

  void perform(Operation& operation) {
    const std::uint64_t kind = 1 + random_() % 9;
    // Each write that no sync has covered doubles the orders that the checker may have to try.
    if (history_.size() % 6 == 5) {
      operation.name = "sync";
      detail::throw_unless_ok(db_.sync());
    } else if (kind < 3) {
      operation.name = "snapshot";
      const Snapshot snapshot = db_.snapshot();
      operation.reads = {read_key(snapshot, any_key()), read_key(snapshot, any_key())};
    } else if (kind < 5) {
      operation.name = "get";
      operation.reads = {read_key(db_, any_key())};
    } else if (kind < 6) {
      exchange(operation);
    } else {
      operation.name = "batch";
      Batch batch;
      for (std::uint64_t left = 1 + random_() % 3; left != 0; --left) {
        const Access write = operation.writes.emplace_back(any_write());
        const auto value = value_text(write.value);
        value ? batch.put(key_text(write.key), *value) : batch.erase(key_text(write.key));
      }
      detail::throw_unless_ok(db_.write(batch));
    }
  }

  void exchange(Operation& operation) {
    operation.name = "compare-exchange";
    const Access write = any_write();
    Access expected = read_key(db_, write.key);
    const Status status = db_.compare_exchange(key_text(write.key), value_text(expected.value),
                                               value_text(write.value));
    expected.differs = status.code() == Code::conflict;
    operation.reads = {expected};
    if (expected.differs) return;
    detail::throw_unless_ok(status);
    operation.writes = {write};
  }

  Db& db_;
  unsigned thread_;
  std::mt19937_64 random_;
  History history_;
};

/// The history as a crash at `time` leaves it. What was not promised by then may not have happened.
History cut_short(const History& whole, std::uint64_t time, bool promises_each_write) {
  std::uint64_t promised = promises_each_write ? time : 0;
  for (const Operation& operation : whole) {
    const bool is_sync = operation.reads.empty() && operation.writes.empty();
    if (is_sync && operation.done < time) promised = std::max(promised, operation.call);
  }
  History history;
  for (Operation operation : whole) {
    operation.pending = operation.done > promised;
    if (operation.call > time || (operation.pending && operation.writes.empty())) continue;
    operation.done = std::min(operation.done, time);
    history.push_back(std::move(operation));
  }
  return history;
}

Trial record_threads(Setting setting) {
  constexpr unsigned threads = 3;
  setting.tuning.workers = detail::Workers::threads;
  return record(setting, [&](Driver& driver) {
    driver.recorder().keep_points(0);
    driver.open();
    driver.recorder().keep_points(soaking() ? 8 : 40);
    std::array<History, threads> histories;
    {
      std::vector<std::jthread> clients;
      for (unsigned thread = 0; thread < threads; ++thread) {
        clients.emplace_back([&, thread] {
          EXPECT_OK(
              detail::guarded([&] { histories[thread] = Client(driver.db(), thread).run(150); }));
        });
      }
    }
    driver.close();

    History whole;
    for (const History& part : histories) whole.insert(whole.end(), part.begin(), part.end());
    driver.trial().judge = [whole, setting](const std::filesystem::path& root, std::uint64_t time) {
      const auto judge = [&](Db& db) {
        History history = cut_short(whole, time, setting.promises_each_write());
        Operation& recovery = history.emplace_back(Operation{"recovery", 0, time + 1, time + 1});
        for (std::uint32_t key = 0; key < shared_keys; ++key) {
          recovery.reads.push_back(read_key(db, key));
        }
        const History witness = find_violation(std::move(history));
        if (!witness.empty()) throw std::runtime_error("not linearizable:\n" + describe(witness));
      };
      examine(root, setting, judge, false);
    };
  });
}

using PowerFailureWithThreads = testing::TestWithParam<Setting>;

TEST_P(PowerFailureWithThreads, LeavesADurablyLinearizableHistory) {
  Examiner examiner;
  EXPECT_EQ(examiner.try_all(record_threads(GetParam())), "");
  examiner.report(GetParam());
}

INSTANTIATE_TEST_SUITE_P(On, PowerFailureWithThreads, testing::ValuesIn(directory_settings()),
                         testing::PrintToStringParamName());

TEST(DurableLinearizability, IsBrokenByAnImageFromEarlierThanTheCrash) {
  Trial trial = record_threads({});
  std::ranges::find(trial.trace, Event::Kind::crash_point, &Event::kind)->time =
      trial.trace.back().time;
  EXPECT_TRUE(Examiner().try_all(trial).starts_with("not linearizable"));
}

}  // namespace
}  // namespace mckv::test
