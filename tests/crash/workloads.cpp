#include "crash/workloads.h"

#include "base/error.h"
#include "recovery/store_copy.h"
#include "support/memory_storage.h"

namespace mckv::test {
namespace {

/// Opens the store and writes to it, with no crash points until it has.
void start_quietly(Driver& driver, const Mix& mix, unsigned writes) {
  const unsigned one_in = driver.recorder().keep_points(0);
  driver.open(mix);
  driver.write_some(writes);
  driver.recorder().keep_points(one_in);
}

bool is_no_store(const Result<Db>& opened) {
  const Code code = opened.status().code();
  return code == Code::not_found || code == Code::invalid_argument;
}

void erase_and_compact(Driver& driver) {
  driver.write(Script::erase_all());
  detail::throw_unless_ok(driver.db().compact());
}

}  // namespace

void create_and_write(Driver& driver) {
  driver.open();
  driver.write_some(1);
  driver.sync();
  driver.write_some(1);
  driver.close();
}

void append_and_flush(Driver& driver) {
  driver.trial().setting.tuning.root_bytes = 4096;
  start_quietly(driver, {}, 1);
  driver.write_some(25);
  driver.write_large();
  detail::throw_unless_ok(driver.db().flush());
  driver.write_large();
  driver.write_some(3);
  driver.close();
}

void grow_and_shrink_graph(Driver& driver) {
  start_quietly(driver, {.large_one_in = 100}, 20);
  driver.write_some(25);
  detail::throw_unless_ok(driver.db().compact());
  erase_and_compact(driver);
  driver.close();
}

void replace_journal(Driver& driver) {
  start_quietly(driver, {.keys = 10, .key_bytes = 500, .large_one_in = 1000}, 1);
  driver.write_some(16);
  driver.close();
}

void grow_and_give_back(Driver& driver) {
  start_quietly(driver, {}, 3);
  auto ballast = crowd(driver.db(), 700 * detail::kib);
  for (int i = 0; i < 4; ++i) driver.write_large();
  driver.write_some(2);
  ballast.reset();
  erase_and_compact(driver);
  driver.close();
}

void back_up(Driver& driver) {
  start_quietly(driver, {}, 8);
  driver.write_large();
  detail::throw_unless_ok(driver.db().backup(driver.root() / "backups/copy"));
  driver.trial().judge = [whole = driver.model().digest(), done = tick()](
                             const std::filesystem::path& root, std::uint64_t time) {
    const Result<Db> copy = Db::open(root / "backups/copy", {.read_only = true});
    if (time < done && is_no_store(copy)) return;
    if (Model(*copy).digest() != whole) throw std::runtime_error("part of a backup opens");
    require_sound(root / "backups/copy");
  };
}

void abandon_copy(Driver& driver) {
  const MemoryStorage original({.shape = driver.trial().setting.shape});
  detail::StoreCopy(driver.root() / "copy", original).put("key", "value");
  driver.trial().judge = [](const std::filesystem::path& root, std::uint64_t /*time*/) {
    if (!is_no_store(Db::open(root / "copy", {.read_only = true}))) {
      throw std::runtime_error("a copy that was given up passes for a store");
    }
  };
}

void live_briefly(Driver& driver) {
  driver.open();
  driver.write_large();
  driver.write_some(6);
  erase_and_compact(driver);
  driver.write_some(2);
}

void reopen_and_write(Driver& driver) {
  driver.open();
  driver.write_large();
  driver.write_some(1);
  driver.close();
}

Trial record_recovery(const Trial& crashed, const Machine& machine, const Event& point,
                      const std::optional<Luck>& luck, unsigned keep_one_in) {
  Machine start = luck ? Machine(machine.cut_power(*luck)) : machine;
  start.kill();
  return record(crashed.setting, std::move(start), crashed.ledger.states_at(point.time),
                [&](Driver& driver) {
                  driver.recorder().keep_points(keep_one_in);
                  reopen_and_write(driver);
                });
}

}  // namespace mckv::test
