// A second store that a feed keeps in step with the first. The program that does both is killed
// again and again, and the two still end alike: a change is acknowledged only once the mirror has
// it durably, and to apply one twice does no harm.
#include <mckv/db.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <iostream>
#include <map>
#include <random>
#include <string>
#include <thread>

#include "must.h"

using namespace std::chrono_literals;

/// Brings the mirror up to date. If it is, this waits for a change for up to `wait`.
void catch_up(mckv::Feed& feed, mckv::Db& mirror, std::chrono::milliseconds wait) {
  const mckv::Changes changes = must(feed.poll(wait));
  must(changes.for_each([&](const mckv::BatchEntry& change) {
    const mckv::Keyspace in = must(mirror.keyspace(change.keyspace));
    switch (change.kind) {
      case mckv::BatchEntry::Kind::put:
        return must(in.put(change.key, change.value, change.expires));
      case mckv::BatchEntry::Kind::erase:
        return must(in.erase(change.key));
      case mckv::BatchEntry::Kind::erase_range:
        return must(in.erase_range(change.end ? mckv::Range::between(change.key, *change.end)
                                              : mckv::Range::from(change.key)));
    }
  }));
  must(mirror.sync());
  must(feed.acknowledge(changes));
}

/// Writes to the shop on one thread, and mirrors it on another, until it is killed.
[[noreturn]] void serve(unsigned seed, int ready) {
  mckv::Db shop = must(mckv::Db::open("shop"));
  mckv::Db mirror = must(mckv::Db::open("mirror"));
  mckv::Feed feed = must(shop.feed("mirror"));
  const std::thread mirroring([&] {
    for (;;) catch_up(feed, mirror, 1s);
  });
  std::mt19937 random(seed);
  for (int turn = 0;; ++turn) {
    const std::string key = "item" + std::to_string(random() % 1000);
    must(random() % 4 == 0 ? shop.erase(key) : shop.put(key, std::to_string(random())));
    if (turn == 1000) ::close(ready);
  }
}

std::map<std::string, std::string> contents(const mckv::Db& db) {
  std::map<std::string, std::string> all;
  mckv::Cursor cursor = db.cursor();
  for (const auto [key, value] : cursor) all.emplace(key, value);
  must(cursor.status());
  return all;
}

int main() {
  for (unsigned round = 1; round <= 5; ++round) {
    int ready[2];
    if (::pipe(ready) != 0) return 1;
    const pid_t server = ::fork();
    if (server < 0) return 1;
    if (server == 0) serve(round, ready[1]);
    ::close(ready[1]);
    if (char byte = 0; ::read(ready[0], &byte, 1) != 0) return 1;
    std::this_thread::sleep_for(round * 5ms);
    ::kill(server, SIGKILL);
    ::waitpid(server, nullptr, 0);
  }

  mckv::Db shop = must(mckv::Db::open("shop"));
  mckv::Db mirror = must(mckv::Db::open("mirror"));
  mckv::Feed feed = must(shop.feed("mirror"));
  catch_up(feed, mirror, 0s);
  std::cout << "After five kills the shop has " << contents(shop).size()
            << " items, and the mirror " << contents(mirror).size() << ".\n";
  return !contents(shop).empty() && contents(shop) == contents(mirror) ? 0 : 1;
}
