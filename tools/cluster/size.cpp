#include <fmt/core.h>

#include <fstream>
#include <random>

#include "commands.h"
#include "group.h"

namespace mckv::cluster {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

constexpr std::size_t large_value_bytes = 1000;
constexpr std::size_t mib = std::size_t{1} << 20;

/// What a process holds beside the files that it maps, which the system can take back.
std::size_t own_mib(pid_t process) {
  std::ifstream status(fmt::format("/proc/{}/status", process));
  std::size_t kib = 0;
  for (std::string word; status >> word && word != "RssAnon:";) continue;
  status >> kib;
  return kib >> 10;
}

/// Keys are scattered, and values do not compress.
Batch batch_of(std::uint64_t first, std::uint64_t count) {
  std::mt19937_64 random(first);
  std::string value(large_value_bytes, '\0');
  Batch batch;
  for (std::uint64_t key = first; key < first + count; ++key) {
    for (std::size_t at = 0; at < value.size(); at += 8) value[at] = static_cast<char>(random());
    batch.put(fmt::format("{:016x}", key * 0x9e3779b97f4a7c15), value);
  }
  return batch;
}

/// What the members' threads are told to do, and have done.
struct Orders {
  enum Task { none, add, overwrite, largest };

  std::atomic<Task> task;
  std::atomic<std::uint64_t> writes;
  std::atomic<std::uint64_t> failures;
  std::atomic<Seconds> longest_write;
};

class Sizes {
 public:
  Sizes(const std::filesystem::path& directory, std::uint64_t keys)
      : directory_(directory),
        keys_(keys),
        group_(directory, 2, [this](Replica& replica, auto id) { work(replica, id); }) {}

  void run() {
    found();
    for (const Member& member : group_.members()) group_.start(member.id, 1);
    measure(Orders::add, "Two members join, one after the other");
    group_.signal(3, SIGSTOP);
    measure(Orders::overwrite, "250 MB are written over 4 MB while member 3 is stopped");
    group_.signal(3, SIGCONT);
    measure(Orders::largest, "Ten writes of 32 MiB, while member 3 catches up");
    const std::array stores{group_.follow(1), group_.follow(2), group_.follow(3)};
    for (const Db& store : stores) {
      group_.await("the last write", [&] { return store.get("done").ok(); });
      fmt::print("A member holds about {} MiB.\n", store.estimate()->bytes / mib);
    }
  }

 private:
  /// In a process of its own, so that the members inherit none of its memory.
  void found() {
    if (::fork() != 0) {
      int status = 0;
      if (::wait(&status) < 0 || status != 0) throw std::runtime_error("could not make the store");
      return;
    }
    Db source = Db::open(directory_ / "source").value();
    for (std::uint64_t key = 0; key < keys_; key += 1000) must(source.write(batch_of(key, 1000)));
    must(source.close());
    must(Replica::found(group_.directory(1), group_.members()[0], directory_ / "source"));
    must(Db::destroy(directory_ / "source"));
    ::_exit(0);
  }

  void measure(Orders::Task task, const char* title) {
    orders_->writes = orders_->failures = 0;
    orders_->longest_write = Seconds();
    orders_->task = task;
    const auto began = Clock::now();
    std::array<std::size_t, 3> most_mib{};
    for (; orders_->task != Orders::none;
         std::this_thread::sleep_for(std::chrono::milliseconds(10))) {
      group_.await("the members to be alive", [] { return true; });
      for (std::size_t at = 0; at < most_mib.size(); ++at)
        most_mib.at(at) = std::max(most_mib.at(at), own_mib(group_.process(at + 1)));
    }
    fmt::print("{}: {:.1f} s.\n  The members took at most {}, {} and {} MiB of their own.\n", title,
               Seconds(Clock::now() - began).count(), most_mib[0], most_mib[1], most_mib[2]);
    fmt::print("  Another writer made {} writes, of which {} failed; the longest took {:.2f} s.\n",
               orders_->writes.load(), orders_->failures.load(),
               orders_->longest_write.load().count());
  }

  /// Member 1 has one thread that writes all the time, and one for the tasks.
  void work(Replica& replica, std::uint64_t id) {
    if (id != 1) return;
    const bool does_tasks = !has_tasks_thread_.exchange(true);
    for (std::uint64_t key = keys_;; std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
      if (orders_->task == Orders::none) continue;
      if (does_tasks) {
        perform(replica, orders_->task);
        orders_->task = Orders::none;
        continue;
      }
      const auto began = Clock::now();
      orders_->failures += !replica.write(batch_of(++key, 1)).ok();
      ++orders_->writes;
      orders_->longest_write = std::max<Seconds>(orders_->longest_write, Clock::now() - began);
    }
  }

  void perform(Replica& replica, Orders::Task task) const {
    if (task == Orders::add) {
      for (const Member& member : newcomers_) {
        Status status;
        do status = replica.add(member);
        while (status.code() == Code::io_error);
        must(status);
      }
    } else if (task == Orders::overwrite) {
      for (std::uint64_t at = 0; at < 2500; ++at) must(replica.write(batch_of(at % 40 * 100, 100)));
    } else {
      const Batch largest = batch_of(0, max_replica_write_bytes / (large_value_bytes + 16 + 9));
      for (int i = 0; i < 10; ++i) must(replica.write(largest));
      must(replica.compare_exchange("done", std::nullopt, ""));
    }
  }

  std::filesystem::path directory_;
  std::uint64_t keys_;
  Shared<Orders> orders_;
  std::atomic<bool> has_tasks_thread_ = false;
  Group group_;
  const std::vector<Member> newcomers_{group_.members().begin() + 1, group_.members().end()};
};

}  // namespace

void size(const std::filesystem::path& directory, std::uint64_t data_mib) {
  fmt::print("Founding a group in {} from a store of {} MiB, in values of {} bytes.\n",
             directory.string(), data_mib, large_value_bytes);
  Sizes(directory, data_mib * mib / large_value_bytes).run();
}

}  // namespace mckv::cluster
