// The public calls, on members in this process.
#include <mckv/replica.h>
#include <poll.h>

#include <fstream>
#include <sstream>

#include "cluster/group.h"
#include "contents.h"
#include "replica/coding.h"
#include "replica/failure.h"
#include "support/child.h"

namespace mckv::test {
namespace {

namespace fs = std::filesystem;

/// Repeats `call` while the member is not yet the leader.
Status once_leading(const std::function<Status()>& call) {
  Status status;
  cluster::await("a leader", [&] { return (status = call()).code() != Code::busy; });
  return status;
}

void damage(const fs::path& file, std::streamoff offset) {
  ASSERT_TRUE(std::fstream(file, std::ios::in | std::ios::out).seekp(offset)
              << "damage" << std::flush);
}

class Api : public testing::Test {
 protected:
  /// The only member of its group.
  Result<Replica> open(const Options& options = small_store()) {
    return Replica::open(scratch_ / "1", 1, {self_}, options);
  }
  Contents stored() { return contents_of(Db::follow(scratch_ / "1/store").value()); }
  /// Leaves a log with some writes, and returns its file.
  fs::path write_and_close() {
    Replica replica = open().value();
    for (int i = 0; i < 10; ++i) EXPECT_OK(replica.write(put_of("k", std::string(1000, 'v'))));
    EXPECT_OK(replica.close());
    return scratch_ / "1/log/after-00000000000000000001";
  }
  /// A group of one that release 1.1 had when it was killed. tests/upgrade/replica_client.cpp made
  /// it, with `put old 1`, `fill 10` and `put new 2`.
  void unpack_old_member() {
    ::setenv("MCKV_DIRECTORY", scratch_.path().c_str(), 1);  // NOLINT(concurrency-mt-unsafe)
    // NOLINTNEXTLINE(concurrency-mt-unsafe)
    ASSERT_EQ(
        std::system("tar -xJf '" MCKV_FIXTURES R"(/release_1_1.tar.xz' -C "$MCKV_DIRECTORY")"), 0);
  }
  static void expect_old_writes(const Snapshot& snapshot) {
    EXPECT_EQ(*snapshot.get("old"), "1");
    EXPECT_EQ(snapshot.get("filler9")->size(), 1 << 20);
    EXPECT_EQ(*snapshot.get("new"), "2");
  }

  Scratch scratch_;
  cluster::Port port_;
  Member self_{1, port_.address()};
};

TEST_F(Api, EveryKindOfWriteSurvivesAReopen) {
  {
    Replica replica = open().value();
    const Keyspace users = replica.keyspace("users").value();
    Batch batch;
    for (const char* key : {"a", "b", "c", "d", "e"}) batch.put(users, key, "v");
    batch.erase(users, "a");
    batch.erase_range(users, Range::between("b", "c"));
    batch.erase_range(users, Range::from("e"));
    batch.put("session", "v", far_future);
    batch.put("expired", "v", Time());
    ASSERT_OK(replica.write(batch));
    EXPECT_OK(replica.compare_exchange("expired", std::nullopt, "again"));
    EXPECT_CODE(replica.compare_exchange("expired", "v", std::nullopt), conflict);
    EXPECT_EQ(*replica.snapshot()->in(users).get("c"), "v");
    EXPECT_EQ(replica.leader(), self_);
  }
  EXPECT_OK(open()->snapshot());
  EXPECT_EQ(stored(), (Contents{{"/expired", "again"},
                                {"/session", "v" + until_far_future},
                                {"users/c", "v"},
                                {"users/d", "v"}}));
}

TEST_F(Api, NoWriteGoesAroundTheLog) {
  Replica replica = open().value();
  const Keyspace users = replica.keyspace("users").value();
  EXPECT_CODE(users.put("k", "v"), unsupported);
  EXPECT_CODE(users.put("k", "v", far_future), unsupported);
  EXPECT_CODE(users.erase("k"), unsupported);
  EXPECT_CODE(users.erase_range({}), unsupported);
  EXPECT_CODE(users.compare_exchange("k", std::nullopt, "v"), unsupported);
  EXPECT_CODE(users.update("k", [](auto) { return std::optional<std::string>("v"); }), unsupported);
  EXPECT_CODE(replica.keyspace("mckv.replica"), invalid_argument);
  EXPECT_EQ(stored(), Contents());
}

TEST_F(Api, ABadWriteIsRefusedAndTheMemberGoesOn) {
  Replica replica = open().value();
  const std::string long_key(max_key_bytes + 1, 'k');
  EXPECT_CODE(replica.write(put_of(long_key, "")), invalid_argument);
  EXPECT_CODE(replica.compare_exchange(long_key, std::nullopt, ""), invalid_argument);
  EXPECT_TRUE(says(replica.write(put_of("k", std::string(max_replica_write_bytes, 'v'))),
                   Code::invalid_argument, "max_replica_write_bytes"));
  Db other = Db::open(scratch_ / "other", small_store()).value();
  Batch foreign;
  foreign.put(other.keyspace("users").value(), "k", "v");
  EXPECT_TRUE(says(replica.write(foreign), Code::invalid_argument, "another store"));
  EXPECT_OK(replica.write(put_of("k", std::string(max_replica_write_bytes - 10, 'v'))));
}

TEST_F(Api, BadMembersAreRefusedBeforeAnythingIsMade) {
  // `require_valid` refuses each of these before there is any socket.
  for (const char* address : {"", "127.0.0.1", "127.0.0.1:", "127.0.0.1:0", "127.0.0.1:65536",
                              "127.0.0.1:9001x", "localhost:9001", ":9001", "0.0.0.0:9001"}) {
    EXPECT_TRUE(says(replica::guarded([&] {
                       replica::require_valid({1, address});
                     }),
                     Code::invalid_argument, "IPv4"));
  }
  const fs::path directory = scratch_ / "1";
  EXPECT_CODE(Replica::open(directory, 1, {{1, self_.address + "x"}}), invalid_argument);
  EXPECT_CODE(Replica::open(directory, 1, {}), invalid_argument);
  EXPECT_CODE(Replica::open(directory, 2, {self_}), invalid_argument);
  EXPECT_CODE(Replica::open(directory, 1, {self_, self_}), invalid_argument);
  EXPECT_CODE(Replica::open(directory, 1, {self_, {2, self_.address}}), invalid_argument);
  EXPECT_CODE(Replica::join(directory, {0, self_.address}), invalid_argument);
  EXPECT_CODE(open({.read_only = true}), invalid_argument);
  EXPECT_CODE(open({.create_if_missing = false}), not_found);
  EXPECT_FALSE(fs::exists(directory));
}

TEST_F(Api, ADirectoryAndAnAddressServeOneMember) {
  fs::create_directories(scratch_ / "1/lost+found");
  Replica replica = open().value();
  EXPECT_CODE(open(), busy);
  EXPECT_TRUE(says(Replica::join(scratch_ / "2", {2, self_.address}).status(), Code::io_error,
                   "cannot listen on " + self_.address));
  ASSERT_OK(replica.close());
  EXPECT_TRUE(says(Replica::join(scratch_ / "1", {2, self_.address}).status(),
                   Code::invalid_argument, "belongs to member 1"));
  EXPECT_TRUE(says(Replica::join(scratch_ / "1/store", self_).status(), Code::invalid_argument,
                   "something other than a replica"));
}

TEST_F(Api, ClosingEndsTheCallsUnderWayAndLaterOnes) {
  Replica replica = open().value();
  std::atomic<int> written = 0;
  std::vector<std::jthread> writers;
  for (int i = 0; i < 4; ++i) {
    writers.emplace_back([&] {
      Status status;
      while ((status = replica.write(put_of("k", "v"))).ok()) ++written;
      EXPECT_TRUE(status.code() == Code::closed || status.code() == Code::io_error);
    });
  }
  cluster::await("some writes", [&] { return written > 100; });
  EXPECT_OK(replica.close());
  writers.clear();
  EXPECT_OK(replica.close());
  EXPECT_CODE(replica.snapshot(), closed);
  EXPECT_EQ(replica.leader(), std::nullopt);
  const Replica taken = std::move(replica);
  // NOLINTBEGIN(bugprone-use-after-move, clang-analyzer-cplusplus.Move)
  EXPECT_CODE(replica.local().get("k"), closed);
  EXPECT_CODE(replica.status(), closed);
  // NOLINTEND(bugprone-use-after-move, clang-analyzer-cplusplus.Move)
}

TEST_F(Api, AMemberJoinsAndTakesOverFromOneThatLeaves) {
  Replica first = open().value();
  ASSERT_OK(first.write(put_of("k", "v")));
  const cluster::Port port;
  const Member added{2, port.address()};
  Replica second = Replica::join(scratch_ / "2", added, small_store()).value();
  EXPECT_CODE(second.snapshot(), busy);
  // On a slow machine the lead can change hands, so each change is repeated until it is known.
  const auto on_either = [&](const auto& change) {
    cluster::await("a change of members", [&] { return change(first) || change(second); });
  };
  on_either([&](Replica& member) { return member.add(added).ok(); });
  on_either([&](Replica& member) {
    const Code code = member.remove(1).code();
    return code == Code::ok || code == Code::not_found;
  });
  ASSERT_OK(first.close());
  EXPECT_OK(once_leading([&] { return second.compare_exchange("k", "v", "mine"); }));
}

TEST_F(Api, AMemberWhoseStoreIsFullStopsAndLaterAppliesWhatItCouldNot) {
  Options capped = small_store();
  capped.max_bytes = min_max_bytes;
  Replica replica = open(capped).value();
  const std::string value(4 << 20, 'v');
  int writes = 0;
  Status last;
  while (writes < 20 && (last = replica.write(put_of(std::to_string(writes), value))).ok())
    ++writes;
  EXPECT_TRUE(says(last, Code::io_error, "may or may not be made: member 1 has stopped"));
  EXPECT_TRUE(says(replica.status(), Code::no_space, "member 1 has stopped: cannot apply entry"));
  EXPECT_CODE(replica.write(put_of("k", "v")), no_space);
  EXPECT_OK(replica.local().get("0"));
  EXPECT_CODE(replica.close(), no_space);
  EXPECT_OK(open()->snapshot()->get(std::to_string(writes)));
}

TEST_F(Api, ADamagedLogIsRefusedEachTime) {
  damage(write_and_close(), 5000);
  EXPECT_TRUE(says(open().status(), Code::corruption, "Raft log is damaged"));
  EXPECT_TRUE(says(open().status(), Code::corruption, "Raft log is damaged"));
}

TEST_F(Api, AMemberDoesNotOpenWithoutItsLog) {
  fs::remove(write_and_close());
  EXPECT_TRUE(says(open().status(), Code::corruption, "Raft log is damaged"));
  fs::remove_all(scratch_ / "1/log");
  EXPECT_TRUE(says(open().status(), Code::corruption, "log is missing"));
}

TEST_F(Api, ALostStoreIsRebuiltFromALogThatIsWhole) {
  write_and_close();
  const Contents before = stored();
  ASSERT_OK(Db::destroy(scratch_ / "1/store"));
  EXPECT_OK(open()->snapshot());
  EXPECT_TRUE(stored() == before);
}

TEST_F(Api, AStoreDoesNotGoWithAnotherMembersLog) {
  write_and_close();
  ASSERT_OK(Replica::open(scratch_ / "other", 1, {self_}, small_store()));
  fs::remove_all(scratch_ / "other/store");
  fs::rename(scratch_ / "1/store", scratch_ / "other/store");
  EXPECT_TRUE(says(Replica::open(scratch_ / "other", 1, {self_}).status(), Code::invalid_argument,
                   "not the one that goes with"));
}

TEST_F(Api, AGroupIsFoundedFromAStoreWhichIsLeftAsItWas) {
  Db source = Db::open(scratch_ / "source", small_store()).value();
  ASSERT_OK(source.keyspace("users")->put("k", "v", far_future));
  const Contents contents = contents_of(source);
  EXPECT_CODE(Replica::found(scratch_ / "1", self_, scratch_ / "source"), busy);
  ASSERT_OK(source.close());
  EXPECT_CODE(Replica::found(scratch_ / "1", self_, scratch_ / "nothing"), not_found);
  EXPECT_CODE(Replica::found(scratch_ / "1", {0, self_.address}, scratch_ / "source"),
              invalid_argument);
  EXPECT_TRUE(says(Replica::found(scratch_ / "source", self_, scratch_ / "source"),
                   Code::invalid_argument, "is not empty"));
  ASSERT_OK(Replica::found(scratch_ / "1", self_, scratch_ / "source"));
  EXPECT_TRUE(says(Replica::found(scratch_ / "1", self_, scratch_ / "source"),
                   Code::invalid_argument, "is not empty"));

  Replica first = open().value();
  const cluster::Port port;
  const Replica second = Replica::join(scratch_ / "2", {2, port.address()}, small_store()).value();
  ASSERT_OK(first.add({2, port.address()}));
  EXPECT_EQ(contents_of(Db::follow(scratch_ / "2/store").value()), contents);
  EXPECT_EQ(Db::open(scratch_ / "source")->keyspaces()->size(), 1);
}

TEST_F(Api, AFoundingThatIsKilledDoesNotOpenAndCanBeRepeated) {
  write_and_close();
  fs::rename(scratch_ / "1", scratch_ / "source");
  int interrupted = 0;
  for (int delay_ms = 0; delay_ms < 10; ++delay_ms) {
    fs::remove_all(scratch_ / "1");
    Child child([&] { ASSERT_OK(Replica::found(scratch_ / "1", self_, scratch_ / "source")); });
    while (child.running() && !fs::exists(scratch_ / "1/founding")) std::this_thread::yield();
    std::this_thread::sleep_for(std::chrono::milliseconds(delay_ms * delay_ms));
    ASSERT_TRUE(child.kill());
    if (const Status status = open().status(); !status.ok()) {
      ++interrupted;
      ASSERT_TRUE(says(status, Code::invalid_argument, "has not finished"));
      ASSERT_OK(Replica::found(scratch_ / "1", self_, scratch_ / "source"));
    }
    ASSERT_OK(open()->snapshot()->get("k"));
  }
  EXPECT_GT(interrupted, 0);
}

TEST_F(Api, ALeaderWhoseStoreIsDamagedStopsAndDoesNotHarmTheNewMember) {
  const std::string value(5000, '#');
  {
    Db source = Db::open(scratch_ / "source", small_store()).value();
    for (int key = 0; key < 1000; ++key)
      ASSERT_OK(source.put(std::to_string(key), key == 999 ? value : std::string(5000, 'v')));
  }
  ASSERT_OK(Replica::found(scratch_ / "1", self_, scratch_ / "source"));
  ASSERT_OK(Db::open(scratch_ / "1/store")->compact());
  for (const auto& file : fs::directory_iterator(scratch_ / "1/store")) {
    std::stringstream bytes;
    bytes << std::ifstream(file.path()).rdbuf();
    for (std::size_t at = 0; (at = bytes.view().find(value, at)) != std::string::npos;
         at += value.size())
      damage(file.path(), static_cast<std::streamoff>(at));
  }
  Replica first = open().value();
  const cluster::Port port;
  const Replica second = Replica::join(scratch_ / "2", {2, port.address()}, small_store()).value();
  EXPECT_CODE(first.add({2, port.address()}), io_error);
  EXPECT_TRUE(says(first.status(), Code::corruption, "cannot read the store for another member"));
  EXPECT_OK(second.status());
  EXPECT_EQ(contents_of(Db::follow(scratch_ / "2/store").value()), Contents());
}

TEST_F(Api, AMemberOfRelease11OpensWithAllItsWrites) {
  unpack_old_member();
  expect_old_writes(open()->snapshot().value());
  EXPECT_FALSE(fs::exists(scratch_ / "1/raft"));
  expect_old_writes(open()->snapshot().value());
}

TEST_F(Api, SoDoesOneWhoseWritesAreOnlyInItsRaftLogThoughItsUpgradeIsKilled) {
  unpack_old_member();
  fs::remove_all(scratch_ / "1/store");
  for (int delay_ms = 0; delay_ms < 15; ++delay_ms) {
    Child child([&] { ASSERT_OK(open()); });
    std::this_thread::sleep_for(std::chrono::milliseconds(delay_ms * delay_ms));
    ASSERT_TRUE(child.kill());
  }
  expect_old_writes(open()->snapshot().value());
}

TEST_F(Api, AGroupIsFoundedFromAMemberOfRelease11) {
  unpack_old_member();
  fs::rename(scratch_ / "1", scratch_ / "old");
  ASSERT_OK(Replica::found(scratch_ / "1", self_, scratch_ / "old"));
  expect_old_writes(open()->snapshot().value());
  EXPECT_TRUE(fs::exists(scratch_ / "old/raft"));
}

TEST_F(Api, ADamagedLogOfRelease11IsRefusedAndKept) {
  unpack_old_member();
  fs::remove_all(scratch_ / "1/store");
  for (const auto& file : fs::directory_iterator(scratch_ / "1/raft")) {
    if (file.path().filename().string().starts_with("snapshot-") && !file.path().has_extension())
      damage(file.path(), 5000);
  }
  EXPECT_TRUE(says(open().status(), Code::corruption, "fails its checksum"));
  EXPECT_TRUE(says(open().status(), Code::corruption, "fails its checksum"));
}

TEST_F(Api, AForkedChildCanExitAndDoesNotKeepThePort) {
  Replica replica = open().value();
  ASSERT_OK(replica.write(put_of("k", std::string(1 << 20, 'v'))));  // It is applied on a thread.
  const cluster::Shared<std::atomic<int>> stage;
  Child child([&] {
    EXPECT_CODE(replica.write(put_of("k", "v")), unsupported);
    EXPECT_CODE(replica.local().get("k"), unsupported);
    *stage = 1;
    cluster::await("the parent", [&] { return *stage == 2; });
    { const Replica dropped = std::move(replica); }
#ifndef MCKV_SANITIZED                // What the parent's threads hold would count as leaked.
    std::exit(HasFailure() ? 1 : 0);  // NOLINT(concurrency-mt-unsafe)
#endif
  });
  cluster::await("the child", [&] { return *stage == 1; });
  ASSERT_OK(replica.close());
  EXPECT_OK(open()->snapshot());
  *stage = 2;
  EXPECT_TRUE(child.passes());
}

TEST_F(Api, TheProgramsRandomNumbersAreLeftAlone) {
  // NOLINTBEGIN(concurrency-mt-unsafe)
  std::srand(7);
  const int first = std::rand();
  std::srand(7);
  write_and_close();
  EXPECT_EQ(std::rand(), first);
  // NOLINTEND(concurrency-mt-unsafe)
}

TEST_F(Api, WhatIsNotAMemberIsHungUpOnAndOneOfRelease11IsNamed) {
  Replica replica = Replica::join(scratch_ / "1", self_, small_store()).value();
  const std::string greeting = "mckvrep2";
  std::string damaged = replica::frame_of(std::string_view("a message"));
  damaged.back() ^= 1;
  for (const std::string& bytes :
       {std::string("GET / HTTP/1.1\r\n\r\n"), greeting + damaged,
        greeting + std::string(20, '\xff'),
        replica::encode(std::uint64_t{1}) + replica::encode(std::uint64_t{3})}) {
    const int socket = ::socket(AF_INET, SOCK_STREAM, 0);
    const sockaddr_in address = replica::parse_address(self_.address).value();
    ASSERT_EQ(::connect(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
    ASSERT_EQ(::write(socket, bytes.data(), bytes.size()), bytes.size());
    pollfd hung_up{socket, POLLIN, 0};
    EXPECT_EQ(::poll(&hung_up, 1, 15'000), 1);  // Sooner than it would for silence.
    ::close(socket);
  }
  EXPECT_TRUE(says(replica.snapshot().status(), Code::busy, "member 3, which runs mckv 1.1"));
}

}  // namespace
}  // namespace mckv::test
