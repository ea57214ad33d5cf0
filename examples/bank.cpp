// Threads move money between accounts in transactions, while an auditor adds up snapshots. No
// snapshot ever shows half a transfer.
#include <mckv/db.h>

#include <atomic>
#include <iostream>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "must.h"

constexpr unsigned accounts = 20;
constexpr long opening_balance = 100;

std::string account(unsigned long number) { return "account/" + std::to_string(number % accounts); }

void transfer(mckv::Db& db, const std::string& from, const std::string& to, long amount) {
  for (;;) {
    mckv::Transaction transaction = db.begin();
    const long funds = std::stol(must(transaction.get(from)));
    if (funds < amount) return;  // Dropping the transaction aborts it.
    transaction.put(from, std::to_string(funds - amount));
    transaction.put(to, std::to_string(std::stol(must(transaction.get(to))) + amount));
    const mckv::Status status = transaction.commit();
    if (status.code() != mckv::Code::conflict) return must(status);
  }
}

long total(const mckv::Snapshot& snapshot) {
  long sum = 0;
  for (unsigned i = 0; i < accounts; ++i) sum += std::stol(must(snapshot.get(account(i))));
  return sum;
}

int main() {
  mckv::Db db = must(mckv::Db::open("bank"));
  mckv::Batch opening;
  for (unsigned i = 0; i < accounts; ++i) opening.put(account(i), std::to_string(opening_balance));
  must(db.write(opening));

  std::vector<std::jthread> tellers(4);
  std::atomic<std::size_t> working = tellers.size();
  for (std::jthread& teller : tellers) {
    teller = std::jthread([&] {
      std::minstd_rand random(std::random_device{}());
      for (int i = 0; i < 5000; ++i) transfer(db, account(random()), account(random()), 1 + i % 40);
      --working;
    });
  }

  int audits = 0;
  for (bool last = false; !last; ++audits) {
    last = working == 0;
    if (total(db.snapshot()) != accounts * opening_balance) {
      std::cerr << "the books do not balance\n";
      return 1;
    }
  }
  std::cout << audits << " audits each found " << accounts * opening_balance << '\n';
}
