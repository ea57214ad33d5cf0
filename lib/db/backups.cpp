#include <mckv/backups.h>

#include "backup/difference.h"
#include "db/store.h"
#include "recovery/store_copy.h"

namespace mckv {
namespace detail {
namespace {

/// Tells a `Progress` of work that comes in small amounts.
class ProgressTally {
 public:
  ProgressTally(const Progress& progress, std::uint64_t total, std::uint64_t step)
      : progress_(progress), total_(total), step_(step) {}

  void add(std::uint64_t amount) {
    const std::uint64_t before = std::exchange(done_, done_ + amount);
    if (progress_ && before / step_ != done_ / step_) progress_(done_, std::max(done_, total_));
  }
  void finish() const {
    if (progress_) progress_(done_, done_);
  }

 private:
  const Progress& progress_;
  std::uint64_t total_;
  std::uint64_t step_;
  std::uint64_t done_ = 0;
};

PackHead head_of(const Storage& storage) { return {storage.shape(), storage.readers()}; }

/// Gives `visit` each live record of the present instant, with its value.
void for_each_entry(const Db& db, const Progress& progress,
                    const std::function<void(const Entry&)>& visit) {
  Store& store = Store::of(Access::store(db));
  ProgressTally tally(progress, db.stats().live_bytes, mib);
  std::string joined;
  store.expiry().for_each_live({}, [&](Record record) {
    const std::string_view value = value_of(record, store.engine().storage(), joined);
    visit({Kind::value, record.key(), value, record.expires()});
    tally.add(record_bytes(record.key().size(), value.size()));
  });
  tally.finish();
}

Backup add_pack(Repository& repository, const Db& db, bool is_full, const Progress& progress) {
  Store& store = Store::of(Access::store(db));
  const Engine::Use use(store.engine());
  std::optional<Chain> last;
  if (!is_full) last.emplace(repository, repository.backups().size() - 1);
  ProgressTally tally(progress, progress ? db.stats().live_bytes : 0, mib);
  const auto instant = share_instant(Access::store(db));
  Backup backup{{.id = repository.next_id(),
                 .taken = Time::clock::now(),
                 .keys = is_full ? 0 : repository.backups().back().info.keys,
                 .is_full = is_full}};
  repository.write_pack(backup, head_of(store.engine().storage()), [&](PackWriter& pack) {
    Difference difference(store.engine(), *instant, last ? &*last : nullptr, pack);
    difference.write([&](std::size_t size_bytes) { tally.add(size_bytes); });
    backup.info.keys += static_cast<std::uint64_t>(difference.added_keys());
    backup.info.read_all = difference.read_all();
    return difference.landmark().encode();
  });
  tally.finish();
  return backup;
}

void verify_pack(const Repository& repository, const Backup& backup, ProgressTally& tally) {
  const std::unique_ptr<PackReader> pack = repository.open_pack(backup);
  Landmark::decode(pack->read_index(backup.index_offset));
  std::uint64_t done_bytes = 0;
  pack->read_all([&](const Entry&) {
    tally.add(pack->frames().offset() - std::exchange(done_bytes, pack->frames().offset()));
  });
  if (pack->frames().offset() != backup.index_offset) pack->frames().fail_damaged("is malformed");
}

/// Such as "backups 3 to 5": those whose chains have the pack at that place.
std::string touched_by(const std::vector<Backup>& backups, std::size_t place) {
  std::size_t last = place;
  while (last + 1 < backups.size() && !backups[last + 1].info.is_full) ++last;
  return last == place ? concat("backup ", backups[place].info.id)
                       : concat("backups ", backups[place].info.id, " to ", backups[last].info.id);
}

}  // namespace
}  // namespace detail

using detail::Repository;

Result<Backups> Backups::find(const std::filesystem::path& directory) noexcept {
  return detail::guarded([&]() -> Result<Backups> {
    const Repository repository(directory, Repository::Access::read);
    return Backups(std::filesystem::absolute(directory));
  });
}

Result<Backups> Backups::open(const std::filesystem::path& directory) noexcept {
  if (Result<Backups> found = find(directory); found.status().code() != Code::not_found)
    return found;
  const Status made =
      detail::guarded([&] { const Repository repository(directory, Repository::Access::create); });
  return made.ok() ? find(directory) : made;
}

Result<BackupInfo> Backups::add(const Db& db, const Progress& progress) noexcept {
  return detail::guarded([&]() -> Result<BackupInfo> {
    Repository repository(directory_, Repository::Access::write);
    std::vector<detail::Backup> backups = repository.backups();
    const auto add = [&](bool is_full) {
      backups.push_back(detail::add_pack(repository, db, is_full, progress));
    };
    // If it is the store that is damaged, the second try fails too.
    if (backups.empty() || !detail::is_sound([&] { add(false); })) add(true);
    repository.commit(backups);
    return backups.back().info;
  });
}

Result<std::vector<BackupInfo>> Backups::list() const noexcept {
  return detail::guarded([&]() -> Result<std::vector<BackupInfo>> {
    const Repository repository(directory_, Repository::Access::read);
    std::vector<BackupInfo> infos;
    for (const detail::Backup& backup : repository.backups()) infos.push_back(backup.info);
    return infos;
  });
}

Status Backups::verify(const Progress& progress) const noexcept {
  return detail::guarded([&] {
    const Repository repository(directory_, Repository::Access::read);
    const std::vector<detail::Backup>& backups = repository.backups();
    std::uint64_t total_bytes = 0;
    for (const detail::Backup& backup : backups) total_bytes += backup.info.added_bytes;
    detail::ProgressTally tally(progress, total_bytes, detail::mib);
    std::string faults = repository.list_fault();
    if (!faults.empty()) faults += ", which touches no backup, since its second copy is whole";
    for (std::size_t place = 0; place < backups.size(); ++place) {
      const Status status =
          detail::guarded([&] { detail::verify_pack(repository, backups[place], tally); });
      if (status.code() != Code::corruption) detail::throw_unless_ok(status);
      if (!status.ok())
        faults += detail::concat(faults.empty() ? "" : "\n", status.message(), ", which touches ",
                                 detail::touched_by(backups, place));
    }
    tally.finish();
    if (!faults.empty()) detail::fail(Code::corruption, faults);
  });
}

Status Backups::restore(std::uint64_t id, const std::filesystem::path& directory,
                        const Progress& progress) const noexcept {
  return detail::guarded([&] {
    constexpr std::uint64_t keys_between_reports = 4096;
    const Repository repository(directory_, Repository::Access::read);
    const std::vector<detail::Backup>& backups = repository.backups();
    const auto backup =
        std::ranges::find(backups, id, [](const detail::Backup& one) { return one.info.id; });
    if (backup == backups.end())
      detail::fail(Code::not_found, "there is no backup ", id, " in ", directory_.string());
    detail::Chain chain(repository, static_cast<std::size_t>(backup - backups.begin()));
    detail::StoreCopy copy(directory, chain.head().shape, chain.head().readers);
    detail::ProgressTally tally(progress, backup->info.keys, keys_between_reports);
    chain.for_each([&](const detail::Entry& entry) {
      copy.put(entry);
      tally.add(1);
    });
    copy.finish();
    tally.finish();
  });
}

Status Backups::keep_last(std::size_t count) noexcept {
  return detail::guarded([&] {
    Repository repository(directory_, Repository::Access::write);
    if (count >= repository.backups().size()) return;
    const std::size_t first = repository.backups().size() - count;
    std::vector<detail::Backup> kept(
        repository.backups().begin() + static_cast<std::ptrdiff_t>(first),
        repository.backups().end());
    if (count != 0 && !std::exchange(kept.front().info.is_full, true)) {
      detail::Chain chain(repository, first);
      repository.write_pack(kept.front(), chain.head(), [&](detail::PackWriter& pack) {
        chain.for_each([&](const detail::Entry& entry) { pack.add(entry); });
        return chain.notes();
      });
    }
    repository.commit(std::move(kept));
  });
}

Status write_backup(const Db& db, int descriptor, const Progress& progress) noexcept {
  return detail::guarded([&] {
    detail::Engine& engine = detail::Store::of(detail::Access::store(db)).engine();
    const detail::Engine::Use use(engine);
    detail::PackWriter pack(
        [&](std::string_view bytes) { detail::write_fully(descriptor, bytes, "the backup"); },
        detail::random_id(), detail::head_of(engine.storage()));
    detail::for_each_entry(db, progress, [&](const detail::Entry& entry) { pack.add(entry); });
    pack.finish();
  });
}

Status restore_backup(int descriptor, const std::filesystem::path& directory) noexcept {
  return detail::guarded([&] {
    detail::PackReader pack(
        [&](std::uint64_t, std::size_t size_bytes) {
          return detail::read_fully(descriptor, std::nullopt, size_bytes, "the backup");
        },
        "the backup");
    detail::StoreCopy copy(directory, pack.head().shape, pack.head().readers);
    pack.read_all([&](const detail::Entry& entry) {
      if (entry.kind != detail::Kind::value)
        detail::fail(Code::invalid_argument, "the stream is only a difference between two backups");
      copy.put(entry);
    });
    pack.frames().require_end();
    copy.finish();
  });
}

Status Db::backup(const std::filesystem::path& directory, const Progress& progress) const noexcept {
  return detail::guarded([&] {
    detail::Engine& engine = detail::Store::of(store_).engine();
    const detail::Engine::Use use(engine);
    detail::StoreCopy copy(directory, engine.storage());
    detail::for_each_entry(*this, progress, [&](const detail::Entry& entry) { copy.put(entry); });
    copy.finish();
  });
}

}  // namespace mckv
