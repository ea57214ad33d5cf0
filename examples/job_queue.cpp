// A job queue. Workers take the most urgent job, but a customer has only one running at a time.
// That rule is a scan inside a transaction: if two workers both find none running, one commits.
#include <mckv/db.h>
#include <mckv/key.h>

#include <array>
#include <atomic>
#include <iostream>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "must.h"

struct Job {
  int id;
  int customer;
  std::string task;
};

class Queue {
 public:
  void add(const Job& job, int priority) {
    mckv::Batch batch;  // The job and its index entry appear together.
    batch.put(jobs_, mckv::pack(job.id), job.task);
    batch.put(index_, mckv::pack("ready", mckv::descending(priority), job.id, job.customer), "");
    must(db_.write(batch));
  }

  /// None if every job that is ready has to wait.
  std::optional<Job> start() {
    for (;;) {
      mckv::Transaction transaction = db_.begin();
      std::optional<Job> job = start_in(transaction);
      if (!job) return std::nullopt;
      const mckv::Status status = transaction.commit();
      if (status.code() == mckv::Code::conflict) continue;
      must(status);
      return job;
    }
  }

  void finish(const Job& job) {
    mckv::Batch batch;
    batch.erase(jobs_, mckv::pack(job.id));
    batch.erase(index_, mckv::pack("running", job.customer, job.id));
    must(db_.write(batch));
  }

 private:
  std::optional<Job> start_in(mckv::Transaction& transaction) {
    mckv::Cursor ready = transaction.cursor(index_, mckv::Range::prefix(mckv::pack("ready")));
    for (const auto entry : ready) {
      const auto [state, priority, id, customer] =
          must(mckv::unpack<std::string, int, int, int>(entry.key));
      mckv::Cursor running =
          transaction.cursor(index_, mckv::Range::prefix(mckv::pack("running", customer)));
      running.seek_first();
      must(running.status());
      if (running.valid()) continue;
      transaction.erase(index_, entry.key);
      transaction.put(index_, mckv::pack("running", customer, id), "");
      return Job{id, customer, must(transaction.get(jobs_, mckv::pack(id)))};
    }
    must(ready.status());
    return std::nullopt;
  }

  mckv::Db db_ = must(mckv::Db::open("queue"));
  mckv::Keyspace jobs_ = must(db_.keyspace("jobs"));
  mckv::Keyspace index_ = must(db_.keyspace("index"));
};

int main() {
  constexpr int jobs = 300;
  Queue queue;
  for (int id = 0; id < jobs; ++id) queue.add({id, id % 3, "report " + std::to_string(id)}, id % 7);

  std::array<std::atomic<bool>, 3> served{};
  std::atomic<int> done = 0;
  std::atomic<int> clashes = 0;
  std::vector<std::jthread> workers(4);
  for (std::jthread& worker : workers) {
    worker = std::jthread([&] {
      while (const std::optional<Job> job = queue.start()) {
        std::atomic<bool>& busy = served.at(static_cast<std::size_t>(job->customer));
        if (busy.exchange(true)) ++clashes;
        std::this_thread::yield();  // The work.
        busy = false;
        queue.finish(*job);
        ++done;
      }
    });
  }
  workers.clear();
  std::cout << done << " jobs done, " << clashes << " beside another of the same customer\n";
  return done == jobs && clashes == 0 ? 0 : 1;
}
