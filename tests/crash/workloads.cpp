#include "crash/workloads.h"

#include <libpmem.h>

#include <thread>

#include "base/error.h"
#include "db/store.h"
#include "db/testing.h"
#include "pool/pool_file.h"
#include "recovery/store_copy.h"
#include "support/memory_storage.h"
#include "support/prose.h"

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

/// Stops the first thread that comes to a fence, before the recorder has heard of it.
class FenceGate final : public Observer {
 public:
  explicit FenceGate(Recorder& recorder) : recorder_(recorder) {}

  void flushed(const void* data, std::size_t size_bytes) override {
    recorder_.flushed(data, size_bytes);
  }
  void fenced() override {
    if (!reached.exchange(true)) {
      reached.notify_all();
      opened.wait(false);
    }
    recorder_.fenced();
  }

  std::atomic<bool> reached = false;
  std::atomic<bool> opened = false;

 private:
  Recorder& recorder_;
};

Write put_of(std::string key, std::string value) {
  return {.changes = {{std::move(key), std::move(value)}}};
}

detail::PoolFile first_pool_under(const std::filesystem::path& root) {
  return {{root / Subject::directory / detail::PoolFile::name(0), O_RDWR}, 0, true};
}

}  // namespace

void overlap_writes(Driver& driver) {
  driver.trial().setting.tuning.root_bytes = min_root_bytes;
  start_quietly(driver, {}, 1);
  for (std::size_t size_bytes = 1; size_bytes < 300; size_bytes += 37) {
    FenceGate gate(driver.recorder());
    const Observing observing(&gate);
    const std::jthread slow([&] { driver.write(put_of("slow", std::string(size_bytes, 's'))); });
    gate.reached.wait(false);
    driver.write({Write::Way::batch, {{"one", std::string(size_bytes, '1')}, {"two", "2"}}});
    driver.write(put_of("after", std::string(size_bytes, 'a')));
    gate.opened = true;
    gate.opened.notify_all();
  }
  driver.close();
}

void upgrade(Driver& driver) {
  const unsigned one_in = driver.recorder().keep_points(0);
  start_quietly(driver, {}, 10);
  detail::throw_unless_ok(driver.db().flush());
  driver.close();
  const auto header_of = [](const detail::PoolFile& pool) {
    return detail::load<detail::RegionHeader>(pool.region().data);
  };
  const detail::PoolFile pool = first_pool_under(driver.root());
  const detail::RegionHeader upgraded = header_of(pool);
  detail::RegionHeader old = upgraded;
  old.version = detail::first_format_version;
  old.checksum =
      detail::hash(detail::bytes_of(old).substr(0, offsetof(detail::RegionHeader, checksum)));
  detail::store(pool.region().data, old);
  pmem_persist(pool.region().data, sizeof old);
  driver.recorder().keep_points(one_in);

  driver.open();
  const std::uint64_t opened = tick();
  driver.write_some(2);
  driver.close();
  driver.trial().judge = [=, ledger = driver.trial().ledger, setting = driver.trial().setting](
                             const std::filesystem::path& root, std::uint64_t time) {
    if (time > opened &&
        detail::bytes_of(header_of(first_pool_under(root))) != detail::bytes_of(upgraded)) {
      throw std::runtime_error("the first release would take an upgraded store for its own");
    }
    examine(
        root, setting, [&](Db& db) { ledger.require(Model(db).digest(), time); }, false);
  };
}

Trial record_retry_of_torn_value() {
  const Setting setting{
      Setting::Mode::file, Shape::tree, false, {.workers = detail::Workers::none}};
  const std::string value(100'000, 'v');
  Digest before = 0;
  const Trial first = record(setting, [&](Driver& driver) {
    driver.recorder().keep_points(0);
    driver.open();
    driver.write(put_of("synced", "value"));
    driver.sync();
    before = driver.model().digest();
    driver.write(put_of("rejected", value));
    driver.recorder().keep_points(1);
    driver.close();
  });
  Image image;
  for_each_point(first, [&](const Machine& machine, const Event&) {
    image = machine.cut_power(everything_survives);
    return false;
  });
  auto& pool = image.at(detail::concat(Subject::directory, "/", detail::PoolFile::name(0)));
  FileImage torn = *pool;
  torn.pages.erase(std::ranges::find_if(
      torn.pages, [](const auto& page) { return page.second->front() == 'v'; }));
  pool = std::make_shared<const FileImage>(torn);
  return record(setting, Machine(image), {before}, [&](Driver& driver) {
    driver.open();
    driver.write(put_of("retried", value));
    driver.close();
  });
}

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

void hand_a_flush_over(Driver& driver) {
  detail::Tuning& tuning = driver.trial().setting.tuning;
  tuning.root_bytes = 40'000;
  tuning.stint_bytes = 25'000;
  driver.recorder().keep_points(0);
  driver.open();
  for (int key = 0; key < 11; ++key)
    driver.write(put_of(std::to_string(key), std::string(3900, 'v')));
  driver.sync();
  std::jthread([&] { detail::run_one_stint(driver.db()); }).join();
  driver.recorder().keep_points(1);
  detail::run_one_job(driver.db());
  driver.close();
}

void make_guides(Driver& driver) {
  driver.trial().setting.tuning.root_bytes = 40'000;
  driver.trial().setting.tuning.max_tiers = 8;
  const unsigned one_in = driver.recorder().keep_points(0);
  driver.open();
  for (int tier = 0; tier < 4; ++tier) {
    driver.recorder().keep_points(0);
    for (int key = tier; key < 60; key += 3) driver.write(put_of(std::to_string(key), "v"));
    detail::throw_unless_ok(driver.db().flush());
    driver.recorder().keep_points(one_in);
    while (tier >= 2 && detail::run_one_job(driver.db())) {
    }
  }
  driver.close();
}

void pack_and_unpack(Driver& driver) {
  detail::Tuning& tuning = driver.trial().setting.tuning;
  tuning.root_bytes = 40'000;
  tuning.least_trained_bytes = 8000;
  const unsigned one_in = driver.recorder().keep_points(0);
  driver.open();
  for (unsigned round = 0; round < 3; ++round) {
    driver.recorder().keep_points(0);
    for (unsigned key = 0; key < 80; ++key)
      driver.write(put_of(std::to_string(key), prose(key, 200, round)));
    if (round == 0) driver.write(put_of("large", prose(0, 70'000)));
    detail::throw_unless_ok(driver.db().flush());
    driver.recorder().keep_points(one_in);
    detail::throw_unless_ok(
        driver.db().set_compression(round < 2 ? Compression::zstd : Compression::none));
    detail::throw_unless_ok(driver.db().compact());
    const Footprint footprint = driver.db().footprint().value();
    if ((footprint.stored_bytes < footprint.raw_bytes) != (round < 2))
      throw std::runtime_error("a compaction did not follow the setting");
  }
  driver.close();
}

void grow_and_shrink_graph(Driver& driver) {
  start_quietly(driver, {.large_one_in = 100}, 40);
  driver.write_some(20);
  // These split a leaf and then fill a buffer above it, whatever the script has erased.
  for (int key = 0; key < 3; ++key) {
    driver.write(put_of(detail::concat("\x7f", key), std::string(1100, 'v')));
    {
      // As if a merge were under way, so that the flush leaves the move to the node's own job.
      const detail::NodePtr top = detail::store_of(driver.db()).graph().top();
      const std::unique_lock merging(top->merge_mutex, std::try_to_lock);
      detail::throw_unless_ok(driver.db().flush());
    }
    while (detail::run_one_job(driver.db())) {
    }
  }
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

void strand_in_new_regions(Driver& driver) {
  detail::Space& space = detail::store_of(driver.db()).graph().space();
  const std::size_t regions = space.storage().region_count() + 2;
  while (space.storage().region_count() < regions) space.storage().grow(0);
  std::vector<detail::AllocationPtr> ballast;
  do {
    ballast.push_back(space.allocate(16 * detail::kib));
  } while (ballast.back()->regions_needed() < regions);
  detail::throw_unless_ok(driver.db().flush());
  driver.write(put_of("last", "value"));
}

void remove_regions(Driver& driver) {
  const unsigned one_in = driver.recorder().keep_points(0);
  start_quietly(driver, {.large_one_in = 1'000'000}, 3);
  detail::Storage& storage = detail::store_of(driver.db()).graph().space().storage();
  strand_in_new_regions(driver);
  const std::size_t regions = storage.region_count();
  driver.recorder().keep_points(one_in);
  detail::throw_unless_ok(driver.db().compact());
  if (storage.region_count() == regions) throw std::runtime_error("no region was given back");
  driver.recorder().keep_points(0);
  storage.grow(0);
  driver.recorder().keep_points(one_in);
  driver.write_some(1);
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
  detail::StoreCopy(driver.root() / "copy", original)
      .put({detail::Kind::value, std::string(detail::default_prefix) + "key", "value"});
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

namespace {

void promise_what_is_read(Driver& driver, const Db& reader) {
  Ledger& ledger = driver.trial().ledger;
  const Digest seen = Model(reader).digest();
  ledger.require(seen, tick());
  ledger.begin(seen);
  ledger.promise();
}

}  // namespace

void follow_and_read(Driver& driver) {
  const Result<Db> follower = Db::follow(driver.root() / Subject::directory);
  if (!is_no_store(follower)) promise_what_is_read(driver, *follower);
}

void open_only_to_read(Driver& driver) {
  Options options = driver.trial().setting.options();
  options.read_only = true;
  const Result<Db> reader = Db::open(driver.root() / Subject::directory, options);
  if (!is_no_store(reader)) promise_what_is_read(driver, *reader);
}

Trial record_recovery(const Trial& crashed, const Machine& machine, const Event& point,
                      const std::optional<Luck>& luck, unsigned keep_one_in,
                      const Workload& recovery) {
  Machine start = luck ? Machine(machine.cut_power(*luck)) : machine;
  start.kill();
  return record(crashed.setting, std::move(start), crashed.ledger.states_at(point.time),
                [&](Driver& driver) {
                  driver.recorder().keep_points(keep_one_in);
                  recovery(driver);
                });
}

}  // namespace mckv::test
