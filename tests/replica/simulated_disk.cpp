#include "simulated_disk.h"

#include "db/store.h"
#include "replica/failure.h"
#include "replica/records.h"
#include "support/memory_storage.h"

namespace mckv::test {
namespace {

/// A write is torn at these. They are small, as the files are.
constexpr std::size_t sector_bytes = 64;

/// That of disks that are gone. To map more would take most of a run's time.
std::vector<detail::Mapping>& spare_memory() {
  static std::vector<detail::Mapping> spare;
  return spare;
}

}  // namespace

void SimulatedDisk::Inode::Write::apply_to(std::string& file) const {
  if (bytes.empty() || file.size() < offset + bytes.size()) file.resize(offset + bytes.size());
  file.replace(offset, bytes.size(), bytes);
}

class SimulatedDisk::OpenFile : public replica::File {
 public:
  OpenFile(SimulatedDisk& disk, std::shared_ptr<Inode> inode)
      : disk_(disk), inode_(std::move(inode)) {}

  [[nodiscard]] std::uint64_t size_bytes() const override { return inode_->contents.size(); }
  [[nodiscard]] std::string read(std::uint64_t offset, std::size_t count) const override {
    return inode_->contents.substr(std::min(offset, size_bytes()), count);
  }
  void write(std::uint64_t offset, std::string_view bytes) override {
    // A kill or a full disk may leave the sectors at the front.
    if (disk_.fuse == 1 || (disk_.is_full && offset + bytes.size() > size_bytes())) {
      if (const std::size_t written =
              disk_.chance_.below(bytes.size()) / sector_bytes * sector_bytes)
        add({offset, std::string(bytes.substr(0, written))});
      disk_.require_room();
    }
    disk_.change([&] { add({offset, std::string(bytes)}); });
  }
  void truncate(std::uint64_t size_bytes) override {
    disk_.change([&] { add({size_bytes, ""}); });
  }
  void sync() override {
    disk_.change([&] {
      if (disk_.ignores_syncs) return;
      for (const Inode::Write& write : inode_->unsynced) write.apply_to(inode_->durable);
      inode_->unsynced.clear();
    });
  }

 private:
  void add(Inode::Write write) {
    inode_->unsynced.emplace_back(std::move(write)).apply_to(inode_->contents);
  }

  SimulatedDisk& disk_;
  std::shared_ptr<Inode> inode_;
};

SimulatedDisk::SimulatedDisk(Chance& chance) : chance_(chance) {
  if (spare_memory().empty())
    spare_memory().push_back(detail::Mapping::anonymous(64 * detail::mib));
  memory_ = std::move(spare_memory().back());
  spare_memory().pop_back();
}

SimulatedDisk::~SimulatedDisk() {
  store_.reset();
  spare_memory().push_back(std::move(memory_));
}

Db& SimulatedDisk::store() {
  if (store_) return *store_;
  const Options options{.medium = Medium::pmem, .root_bytes = min_root_bytes};
  store_ = detail::Access::make_db(detail::Store::open(
      std::make_unique<MemoryStorage>(options, memory_), options, {detail::Workers::none}));
  for (const StoreWrite& write : store_writes_) replay(write);
  return *store_;
}

void SimulatedDisk::replay(const StoreWrite& write) {
  if (write.records.empty()) return replica::require_ok(store_->set_time(write.time));
  Batch batch;
  replica::read_records(write.records, [&](const BatchEntry& entry) {
    replica::add_record(batch, store_->keyspace(entry.keyspace).value(), entry);
  });
  replica::require_ok(store_->write(batch));
}

void SimulatedDisk::lose_power() {
  // Each name that has changed since the last sync is as it was, or as it is.
  if (!chance_.one_in(2)) names_ = durable_names_;
  durable_names_ = names_;
  for (const auto& [name, inode] : names_) {
    const std::uint64_t loss_rate = chance_.below(4);
    for (const Inode::Write& write : std::exchange(inode->unsynced, {})) {
      if (write.bytes.empty() && !chance_.one_in(loss_rate)) write.apply_to(inode->durable);
      for (std::size_t at = 0; at < write.bytes.size();) {
        const std::size_t count = sector_bytes - (write.offset + at) % sector_bytes;
        if (!chance_.one_in(loss_rate))
          Inode::Write{write.offset + at, write.bytes.substr(at, count)}.apply_to(inode->durable);
        at += count;
      }
    }
    inode->contents = inode->durable;
  }

  // The time lies apart from the writes, so it may be any that was set since the sync.
  std::vector<StoreWrite> unsynced(
      store_writes_.begin() + static_cast<std::ptrdiff_t>(synced_store_writes_),
      store_writes_.end());
  store_writes_.resize(synced_store_writes_);
  const std::size_t writes_kept = chance_.below(unsynced.size() + 1);
  const std::size_t times_kept = chance_.below(unsynced.size() + 1);
  for (std::size_t at = 0; at < unsynced.size(); ++at) {
    if (at < (unsynced[at].records.empty() ? times_kept : writes_kept))
      store_writes_.push_back(std::move(unsynced[at]));
  }
  synced_store_writes_ = store_writes_.size();
  store_.reset();
}

void SimulatedDisk::lose_store() {
  store_.reset();
  store_writes_.clear();
  synced_store_writes_ = 0;
}

void SimulatedDisk::lose_all() {
  lose_store();
  names_.clear();
  durable_names_.clear();
}

void SimulatedDisk::damage(const std::string& name) {
  // Damage to what a power failure has also torn cannot be told from the tear.
  for (const auto& [other, inode] : names_) {
    inode->unsynced.clear();
    inode->durable = inode->contents;
  }
  Inode& inode = *names_.at(name);
  const std::size_t used_bytes = inode.contents.find_last_not_of('\0') + 1;
  if (used_bytes == 0) return;
  inode.contents[chance_.below(used_bytes)] ^= static_cast<char>(1 + chance_.below(255));
  inode.durable = inode.contents;
}

std::uint64_t SimulatedDisk::size_bytes() const {
  std::uint64_t sum_bytes = 0;
  for (const auto& [name, inode] : names_) sum_bytes += inode->contents.size();
  return sum_bytes;
}

void SimulatedDisk::change(const std::function<void()>& body) {
  if (!has_blown && (fuse == 0 || --fuse != 0)) return body();
  if (!std::exchange(has_blown, true) && chance_.one_in(2)) body();
  replica::fail(Code::io_error, "killed");
}

void SimulatedDisk::require_room() const {
  if (is_full) replica::fail(Code::no_space, "the disk is full");
}

void SimulatedDisk::sync_names() {
  change([&] { durable_names_ = names_; });
}

std::vector<std::string> SimulatedDisk::list() const {
  std::vector<std::string> names;
  for (const auto& [name, inode] : names_) names.push_back(name);
  return names;
}

std::unique_ptr<replica::File> SimulatedDisk::open(const std::string& name) {
  return std::make_unique<OpenFile>(*this, names_.at(name));
}

std::unique_ptr<replica::File> SimulatedDisk::create(const std::string& name) {
  change([&] { names_[name] = std::make_shared<Inode>(); });
  return open(name);
}

void SimulatedDisk::rename(const std::string& from, const std::string& to) {
  change([&] { names_[to] = names_.extract(from).mapped(); });
  sync_names();
}

void SimulatedDisk::remove(const std::string& name) {
  change([&] { names_.erase(name); });
  sync_names();
}

Status SimulatedDisk::write(Db& store, const Batch& batch) {
  require_room();
  change([&] {
    replica::RecordWriter records;
    replica::require_ok(store.inspect(batch, [&](const BatchEntry& entry) { records.add(entry); }));
    replica::require_ok(store.write(batch));
    if (!batch.empty()) store_writes_.push_back({std::move(records).finish()});
  });
  if (after_store_write) after_store_write();
  return {};
}

Status SimulatedDisk::set_time(Db& /*store*/, Time time) {
  change([&] { replay(store_writes_.emplace_back(StoreWrite{"", time})); });
  return {};
}

Status SimulatedDisk::sync(Db& /*store*/) {
  change([&] {
    if (!ignores_syncs) synced_store_writes_ = store_writes_.size();
  });
  return {};
}

}  // namespace mckv::test
