// Calls every C++ function that the first release exports, which `run` verifies, and prints the
// size of each of its public types. It works in the current directory.
#include <libpmemobj.h>
#include <mckv/c.h>
#include <mckv/db.h>

#include <array>
#include <iostream>

#include "demand.h"

#define CHECK(condition) demand((condition), #condition)

namespace mckv::test {
namespace {

template <class... Types>
void print_layouts() {
  ((std::cout << sizeof(Types) << ' ' << alignof(Types) << '\n'), ...);
}

std::string keys_of(Cursor cursor) {
  std::string keys;
  for (const auto [key, value] : cursor) keys += key;
  demand(cursor.status());
  return keys;
}

void use_plain_values() {
  CHECK(version().starts_with("1."));
  CHECK(to_string(Code::no_space) == "no_space" && to_string(Code::closed) == "closed");
  CHECK(Status(Code::busy, "cause").message() == "cause");
  CHECK((Range::prefix("a").intersect({"aa", "c"}) == Range{"aa", "b"}));
}

/// Leaves a=1, b=2 and c=3.
void write(Db& db) {
  Batch batch;
  batch.put("forgotten", "");
  batch.clear();
  for (const char* key : {"a", "d", "e", "f", "g"}) batch.put(key, "1");
  batch.erase("d");
  batch.erase_range({"e", "f"});
  CHECK(batch.size() == 7 && batch.size_bytes() > 7 && batch.status().ok());
  demand(db.write(batch));
  demand(db.erase("f"));
  demand(db.erase_range({"g", std::nullopt}));
  demand(db.put("b", "0"));
  CHECK(db.compare_exchange("b", "1", "2").code() == Code::conflict);
  demand(db.compare_exchange("b", "0", "2"));
  demand(db.compare_exchange("c", std::nullopt, "3"));
}

void read(const Reader& reader) {
  std::string value;
  CHECK(*reader.get("a") == "1" && reader.get("d").status().code() == Code::not_found);
  CHECK(reader.get("b", value).ok() && value == "2");
  CHECK(reader.view("c", [&](std::string_view seen) { value = seen; }).ok() && value == "3");
  const std::array<std::string_view, 2> keys{"absent", "c"};
  std::vector<Result<std::string>> results = reader.multi_get(keys);
  CHECK(!results.at(0).ok() && *results.at(1) == "3");
  reader.multi_get(std::span(keys).last(1), results);
  CHECK(results.size() == 1 && *results[0] == "3");
  CHECK(keys_of(reader.cursor()) == "abc" && keys_of(reader.cursor({"b", "c"})) == "b");
}

void move_a_cursor(const Db& db) {
  Cursor first = db.cursor(Range::prefix("z"));
  Cursor cursor(std::move(first));
  cursor = db.cursor();
  cursor.seek_last();
  cursor.prev();
  CHECK(cursor.key() == "b" && cursor.value() == "2");
  cursor.seek("bb");
  CHECK(cursor.key() == "c");
  cursor.seek_for_prev("aa");
  CHECK(cursor.key() == "a");
  cursor.seek("b");
  CHECK(keys_of(std::move(cursor)) == "bc");
}

void cross_transactions(Db& db) {
  Transaction winner = db.begin();
  Transaction begun = db.begin();
  Transaction loser(std::move(begun));
  loser = db.begin();
  CHECK(*loser.get("a") == "1");
  loser.put("lost", "");
  winner.erase("a");
  CHECK(winner.get("a").status().code() == Code::not_found);
  demand(winner.commit());
  CHECK(loser.commit().code() == Code::conflict);
  CHECK(keys_of(db.cursor()) == "bc");
}

void maintain(Db& db) {
  demand(db.sync());
  demand(db.flush());
  demand(db.compact([](std::uint64_t done, std::uint64_t total) { CHECK(done <= total); }));
  const Stats stats = db.stats();
  CHECK(stats.medium == Medium::file && stats.shape == Shape::list && stats.snapshots == 1);
  CHECK(stats.user_bytes > 0 && stats.written_bytes > stats.user_bytes && stats.runs > 0);
  const std::vector<NodeInfo> nodes = demand(db.graph());
  CHECK(nodes.front().in_dram && !nodes.front().edges.empty() && !nodes.back().runs.empty());
  demand(db.backup("backup"));
}

void examine_the_backup() {
  const CheckReport report = demand(check("backup"));
  CHECK(report.ok() && report.records >= 2 && !report.torn_tail);
  CHECK(demand(recover("backup")).keys == 2);
  const RecoveryReport salvage = demand(recover("backup", "salvaged"));
  CHECK(salvage.keys == 2 && salvage.found.ok() && salvage.lost.empty() && salvage.stale.empty());
}

void attach() {
  const std::unique_ptr<PMEMobjpool, decltype(&pmemobj_close)> pool(
      pmemobj_create("pool", "", std::size_t{32} << 20, 0600), pmemobj_close);
  CHECK(pool != nullptr);
  auto* anchor = static_cast<PMEMoid*>(pmemobj_direct(pmemobj_root(pool.get(), sizeof(PMEMoid))));
  Db db = demand(Db::attach(pool.get(), anchor));
  write(db);
  read(db);
}

void use_everything() {
  use_plain_values();
  Db db = demand(Db::open("store", {.medium = Medium::file, .shape = Shape::list}));
  write(db);
  const Snapshot snapshot = db.snapshot();
  move_a_cursor(db);
  cross_transactions(db);
  maintain(db);
  read(snapshot);
  demand(db.close());
  CHECK(db.put("a", "").code() == Code::closed);
  examine_the_backup();
  db = demand(Db::open("salvaged", {.read_only = true}));
  CHECK(keys_of(db.cursor()) == "bc" && db.erase("b").code() == Code::unsupported);
  attach();
  print_layouts<Batch, CheckReport, Cursor, Cursor::Entry, Cursor::Iterator, Db, EdgeInfo, Fault,
                NodeInfo, Options, Range, RecoveryReport, Result<std::string>, RunInfo, Snapshot,
                Stats, Status, Transaction>();
  print_layouts<mckv_buffer, mckv_bytes, mckv_check_report, mckv_edge_info, mckv_fault, mckv_graph,
                mckv_node_info, mckv_options, mckv_range, mckv_recovery_report, mckv_run_info,
                mckv_stats>();
}

}  // namespace
}  // namespace mckv::test

int main() {
  try {
    mckv::test::use_everything();
  } catch (const std::exception& error) {
    std::cerr << "failed: " << error.what() << '\n';
    return 1;
  }
}
