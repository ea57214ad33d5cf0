// A writer is killed with its store open. Recovering needs nothing but another open.
#include <mckv/db.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <iostream>
#include <string>

#include "must.h"

constexpr int orders = 10'000;

std::string order(int number) { return "order/" + std::to_string(number); }

// A handle does not cross a fork, so the child opens the store itself.
[[noreturn]] void write_and_die() {
  mckv::Db db = must(mckv::Db::open("orders"));
  for (int i = 0; i < orders; ++i) must(db.put(order(i), "paid"));
  std::raise(SIGKILL);  // No sync, no close, no destructor.
  std::abort();
}

int main() {
  const pid_t writer = fork();
  if (writer == 0) write_and_die();
  int ending = 0;
  if (writer < 0 || waitpid(writer, &ending, 0) < 0 || !WIFSIGNALED(ending)) return 1;

  // Optional: `check` reads everything and changes nothing.
  const mckv::CheckReport report = must(mckv::check("orders"));
  std::cout << report.faults.size() << " faults, and " << report.log_records
            << " writes in the log to replay\n";

  const mckv::Db db = must(mckv::Db::open("orders"));
  int found = 0;
  while (db.get(order(found)).ok()) ++found;
  std::cout << found << " of " << orders << " acknowledged orders are there\n";
  return report.ok() && found == orders ? 0 : 1;
}
