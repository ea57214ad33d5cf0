// Entries and snapshots, whole and malformed, against one store.
#include <random>

#include "cluster/group.h"
#include "contents.h"
#include "replica/failure.h"
#include "replica/format.h"

namespace mckv::test {
namespace {

using replica::MessageType;
using replica::StateMachine;
using EntryKind = BatchEntry::Kind;

std::string message_of(MessageType type, std::uint64_t index, std::string_view records) {
  const replica::Message message{type, index, records};
  std::string bytes(message.size_bytes(), 'x');
  message.write(bytes.data());
  return bytes;
}

std::string records_of(std::initializer_list<BatchEntry> entries) {
  replica::RecordWriter records;
  for (const BatchEntry& entry : entries) records.add(entry);
  return std::move(records).finish();
}

std::string entry_of(std::initializer_list<BatchEntry> entries) {
  return message_of(MessageType::entry, 0, records_of(entries));
}

class Machine : public testing::Test {
 protected:
  StateMachine open(const std::string& name = "store") {
    return {Db::open(scratch_ / name, small_store()).value(), 1};
  }
  static std::string snapshot_of(StateMachine& machine) {
    return message_of(MessageType::snapshot, machine.applied(),
                      machine.save(machine.db().snapshot(), max_replica_bytes, false).value());
  }

  Scratch scratch_;
};

TEST_F(Machine, ARestartNeitherRepeatsAnEntryNorLosesOne) {
  const std::string first = entry_of({{.key = "k", .value = "first"}});
  open().apply(2, first);
  open().apply(3, entry_of({{.key = "k", .value = "second"}}));
  StateMachine machine = open();
  machine.apply(2, first);
  EXPECT_EQ(machine.applied(), 3U);
  machine.apply(4, entry_of({{.key = "next"}}));
  EXPECT_EQ(contents_of(machine.db()), (Contents{{"/k", "second"}, {"/next", ""}}));
}

TEST_F(Machine, ASnapshotReplacesEveryKeyspaceByNameAndKeepsExpiries) {
  StateMachine ahead = open("ahead");
  ahead.apply(9, entry_of({{EntryKind::put, "a", "k", "in a", far_future},
                           {EntryKind::put, "b", "k", "in b"},
                           {EntryKind::put, "", "k", "default"}}));
  StateMachine behind = open("behind");
  behind.apply(2, entry_of({{EntryKind::put, "b", "old"}, {EntryKind::put, "c", "old"}, {}}));
  const std::string older = snapshot_of(behind);

  behind.restore(snapshot_of(ahead));
  behind.restore(older);
  EXPECT_EQ(behind.applied(), 9U);
  EXPECT_EQ(contents_of(behind.db()),
            (Contents{{"/k", "default"}, {"a/k", "in a" + until_far_future}, {"b/k", "in b"}}));
}

TEST_F(Machine, AKillDuringAnInstallLeavesTheOldStateOrTheNew) {
  constexpr std::size_t keys = 3000;
  const auto snapshot_number = [](std::uint64_t index) {
    replica::RecordWriter records;
    const std::string value(100, 'v');
    for (std::size_t i = 0; i < keys; ++i)
      records.add({EntryKind::put, i % 2 ? "odd" : "", std::to_string(index * keys + i), value});
    return message_of(MessageType::snapshot, index, std::move(records).finish());
  };
  const cluster::Shared<std::atomic<std::uint64_t>> installed;
  for (unsigned round = 0; round < 8; ++round) {
    const std::uint64_t before = *installed;
    const pid_t child = ::fork();
    ASSERT_GE(child, 0);
    if (child == 0) {
      ::prctl(PR_SET_PDEATHSIG, SIGKILL);
      [&]() noexcept {
        for (StateMachine machine = open();; *installed = machine.applied())
          machine.restore(snapshot_number(machine.applied() + 1));
      }();
    }
    cluster::await("an install", [&] { return *installed > before; });
    std::this_thread::sleep_for(std::chrono::microseconds(400 * round));
    ::kill(child, SIGKILL);
    ::waitpid(child, nullptr, 0);

    const Db store = Db::open(scratch_ / "store", {.read_only = true}).value();
    const auto index = std::stoull(*store.find_keyspace(replica::own_keyspace)->get("applied"));
    EXPECT_GE(index, *installed);
    const Contents contents = contents_of(store);
    ASSERT_EQ(contents.size(), keys);
    for (const auto& [key, value] : contents)
      ASSERT_EQ(std::stoull(key.substr(key.find('/') + 1)) / keys, index);
  }
}

const std::string& every_kind_of_record() {
  static const std::string records =
      records_of({{EntryKind::put, "", "key", "value"},
                  {EntryKind::put, "named", "key", "value", far_future},
                  {EntryKind::erase, "", "other"},
                  {.kind = EntryKind::erase_range, .key = "a", .end = "b"},
                  {.kind = EntryKind::erase_range, .key = "z"}});
  return records;
}

TEST_F(Machine, EveryCutAndEveryChangedByteIsRefusedAndChangesNothing) {
  StateMachine machine = open();
  for (const MessageType type : {MessageType::entry, MessageType::snapshot}) {
    const auto take = [&](std::string_view bytes) {
      return replica::guarded(
          [&] { type == MessageType::entry ? machine.apply(5, bytes) : machine.restore(bytes); });
    };
    const std::string whole = message_of(type, 5, every_kind_of_record());
    for (std::size_t at = 0; at < whole.size(); ++at) {
      std::string changed = whole;
      changed[at] ^= 1;
      EXPECT_TRUE(says(take(changed), Code::corruption, "checksum"));
      EXPECT_CODE(take(whole.substr(0, at)), corruption);
    }
    EXPECT_TRUE(says(take(message_of(MessageType{3}, 5, "")), Code::corruption, "wrong type"));
    EXPECT_TRUE(says(take(message_of(type, 5, records_of({{.keyspace = replica::own_keyspace}}))),
                     Code::corruption, "own keyspace"));
  }
  EXPECT_EQ(machine.applied(), 0U);
  EXPECT_EQ(contents_of(machine.db()), Contents());
}

TEST_F(Machine, GarbledRecordsUnderAGoodChecksumApplyWholeOrNotAtAll) {
  StateMachine machine = open();
  std::mt19937_64 random(1);
  unsigned refused = 0;
  for (std::uint64_t index = 1; index <= 1000; ++index) {
    std::string records = every_kind_of_record();
    records[random() % records.size()] = static_cast<char>(random() % 2 ? random() : random() % 8);
    if (random() % 4 == 0) records.resize(random() % records.size());
    const Contents before = contents_of(machine.db());
    const Status status =
        replica::guarded([&] { machine.apply(index, message_of(MessageType::entry, 0, records)); });
    ASSERT_EQ(machine.applied() == index, status.ok());
    if (status.ok()) continue;
    ++refused;
    ASSERT_TRUE(says(status, Code::corruption, "malformed"));
    ASSERT_EQ(contents_of(machine.db()), before);
  }
  EXPECT_GT(refused, 300U);
}

}  // namespace
}  // namespace mckv::test
