#include "workshop.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <system_error>

namespace mckv::adapter {
namespace {

constexpr const char* new_name = "new";
constexpr const char* ready_name = "ready";

void write_like(const fs::path& model, const fs::path& path, std::string_view bytes) {
  const OpenFile file(path, O_WRONLY | O_CREAT | O_EXCL);
  file.write(bytes);
  fs::permissions(path, fs::status(model).permissions());
  take_owner(path, model);
  file.sync();
}

/// The first pool moves only once the others have moved for good.
void move_in_pools(const fs::path& from, const fs::path& to) {
  const std::vector<std::string> pools = Contents(from).pools;
  if (pools.empty()) return;
  move_files(std::span(pools).subspan(1), from, to);
  move_files(std::span(pools).first(1), from, to);
}

}  // namespace

Workshop::Workshop(fs::path directory)
    : directory_(std::move(directory)), lock_(directory_, O_RDONLY | O_DIRECTORY) {
  lock_.lock();
  settle();
}

Workshop::~Workshop() {
  try {
    settle();
  } catch (const std::exception&) {
    // There is something to settle only after a failure, and the caller hears of that one.
  }
}

fs::path Workshop::empty_folder(const char* name) const {
  // It is private, since the new pools get their permissions only when they are whole.
  if (::mkdir(work_.c_str(), S_IRWXU) != 0 && errno != EEXIST)
    throw fs::filesystem_error("cannot create directory", work_, {errno, std::generic_category()});
  take_owner(work_, directory_);
  fs::path folder = work_ / name;
  fs::remove_all(folder);
  fs::create_directory(folder, directory_);
  take_owner(folder, directory_);
  return folder;
}

fs::path Workshop::new_store() const { return empty_folder(new_name); }

fs::path Workshop::links_to(std::span<const std::string> names) const {
  fs::path links = empty_folder("links");
  for (const std::string& name : names) fs::create_symlink("../../" + name, links / name);
  return links;
}

void Workshop::model_pools_on(const fs::path& model) const {
  std::error_code unreadable;
  if (!fs::is_regular_file(model, unreadable)) return;
  for (const std::string& name : Contents(work_ / new_name).pools) {
    const fs::path pool = work_ / new_name / name;
    fs::permissions(pool, ~(fs::status(model).permissions() | fs::perms::owner_all),
                    fs::perm_options::remove);
    take_owner(pool, model);
    make_durable(pool);
  }
}

fs::path Workshop::unused_path(const char* name) const {
  fs::path path = directory_ / name;
  for (unsigned number = 2; fs::exists(fs::symlink_status(path)); ++number)
    path.replace_extension(std::to_string(number));
  return path;
}

void Workshop::install() const {
  mark_ready();
  settle();
}

fs::path Workshop::replace_leveldb() const {
  const Contents old(directory_);
  const bool has_current = old.current == Contents::Current::of_leveldb;
  const fs::path model = directory_ / (has_current ? current_name : old.leveldb_files.at(0));
  model_pools_on(model);
  empty_folder(original_name);
  const fs::path current = has_current ? model : directory_ / rejected_current_name;
  if (fs::exists(current)) {
    write_like(model, work_ / current_name,
               OpenFile(current, O_RDONLY).read(fs::file_size(current)));
  }
  write_like(model, work_ / "signpost", signpost);

  fs::path kept = unused_path(original_name);
  // All that settling needs must be durable before the commit.
  make_durable(work_);
  make_durable(directory_);
  fs::rename(work_ / "signpost", directory_ / current_name);
  settle();
  return kept;
}

fs::path Workshop::replace_pools() const {
  const std::vector<std::string> first{Contents(directory_).pools.at(0)};
  model_pools_on(directory_ / first[0]);
  const fs::path lost = empty_folder(lost_name);

  fs::path kept = unused_path(lost_name);
  // All that settling needs must be durable before the commit.
  make_durable(work_);
  make_durable(directory_);
  move_files(first, directory_, lost);
  settle();
  return kept;
}

void Workshop::mark_ready() const {
  fs::rename(work_ / new_name, work_ / ready_name);
  // This must be durable before a new pool moves in, or that would be taken for an old one.
  make_durable(work_);
}

void Workshop::settle() const {
  if (!fs::exists(work_)) return;
  // A commit must be durable before anything that follows from it.
  make_durable(directory_);
  const Contents found(directory_);
  const bool replaces_leveldb =
      found.current == Contents::Current::is_signpost && fs::exists(work_ / original_name);
  const bool replaces_pools = Contents(work_ / lost_name).has_store();

  if (fs::exists(work_ / new_name) && (replaces_leveldb || replaces_pools)) {
    if (replaces_pools) move_files(found.pools, directory_, work_ / lost_name);
    mark_ready();
  }
  move_in_pools(work_ / ready_name, directory_);
  if (replaces_leveldb) {
    if (fs::exists(work_ / current_name))
      fs::rename(work_ / current_name, work_ / original_name / current_name);
    move_files(found.leveldb_files, directory_, work_ / original_name);
  }
  for (const char* kept : {original_name, lost_name}) {
    if (names_in(work_ / kept).empty()) continue;
    fs::rename(work_ / kept, unused_path(kept));
    make_durable(directory_);
  }
  fs::remove_all(work_);
}

Contents settled_contents(const fs::path& directory) {
  if (Contents found(directory); !found.has_workshop) return found;
  const Workshop settling(directory);
  return Contents(directory);
}

}  // namespace mckv::adapter
