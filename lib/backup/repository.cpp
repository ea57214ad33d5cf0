#include "backup/repository.h"

#include <charconv>
#include <thread>

#include "base/hash.h"

namespace mckv::detail {
namespace {

constexpr std::string_view list_prefix = "list-";
constexpr std::string_view pack_prefix = "pack-";
constexpr const char* draft_name = "unfinished";

std::string numbered(std::string_view prefix, std::uint64_t number) {
  constexpr std::size_t least_digits = 8;
  const std::string digits = std::to_string(number);
  return concat(prefix, std::string(least_digits - std::min(least_digits, digits.size()), '0'),
                digits);
}

/// 0 unless it is a list's.
std::uint64_t number_of_list(std::string_view name) {
  std::uint64_t number = 0;
  if (name.starts_with(list_prefix))
    std::from_chars(name.data() + list_prefix.size(), name.data() + name.size(), number);
  return name == numbered(list_prefix, number) ? number : 0;
}

bool is_pack(std::string_view name) {
  return name.starts_with(pack_prefix) && name.ends_with(".mckv");
}

File open_repository(const std::filesystem::path& path, bool creates) {
  if (path.empty() || path.native().find('\0') != std::string::npos)
    fail(Code::invalid_argument, "the repository's path is empty or holds a NUL");
  std::error_code error;
  const auto type = std::filesystem::status(path, error).type();
  if (type == std::filesystem::file_type::not_found) {
    if (!creates) fail(Code::not_found, "there are no backups at ", path.string());
    if (std::filesystem::create_directories(path, error); error)
      fail_system(error.value(), concat("create ", path.string()));
  } else if (!error && type != std::filesystem::file_type::directory) {
    fail(Code::invalid_argument, path.string(), " is not a directory");
  }
  File directory(path, O_RDONLY | O_DIRECTORY);
  // Before waiting for its lock, which a store holds for as long as it is open.
  const std::vector<std::string> names = directory.list();
  const auto foreign = std::ranges::find_if(
      names, [](const std::string& name) { return name != draft_name && !is_litter(name); });
  if (foreign != names.end() && std::ranges::none_of(names, [](const std::string& name) {
        return is_pack(name) || number_of_list(name) != 0;
      }))
    fail(Code::invalid_argument, path.string(), " holds something other than backups, such as ",
         *foreign);
  return directory;
}

}  // namespace

std::string Backup::file_name() const {
  return concat(numbered(pack_prefix, info.id), "-", pack_id, ".mckv");
}

Repository::Repository(const std::filesystem::path& directory, Access access)
    : lock_(open_repository(directory, access == Access::create), ".", FileLock::Kind::none, false),
      writes_(access != Access::read) {
  const auto mode = access == Access::read ? FileLock::Mode::shared : FileLock::Mode::exclusive;
  while (fails_with(Code::busy, [&] { lock_.take_whole(mode); }))
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  const std::vector<std::string> names = directory_.list();
  for (const std::string& name : names) list_number_ = std::max(list_number_, number_of_list(name));
  if (list_number_ != 0) {
    read_list(numbered(list_prefix, list_number_));
    if (writes_) sweep();
    return;
  }
  if (std::ranges::any_of(names, is_pack))
    fail(Code::corruption, "the list of backups is missing from ", directory.string(),
         ", which touches them all");
  if (access != Access::create)
    fail(Code::not_found, "there are no backups at ", directory.string());
  commit({});
  directory_.sync_ancestors();
}

Repository::~Repository() {
  // What it cannot remove, the next call will.
  if (writes_) std::ignore = guarded([this] { sweep(); });
}

void Repository::read_list(const std::string& name) {
  const File file(directory_, name, O_RDONLY);
  const std::string both = read_fully(file.descriptor(), 0, SIZE_MAX, file.path().string());
  std::optional<std::string> list;
  for (const std::size_t start : {std::size_t{0}, both.size() / 2}) {
    const Status status = guarded([&] {
      FrameReader frames(
          [&](std::uint64_t offset, std::size_t size_bytes) {
            return both.substr(std::min(start + offset, both.size()), size_bytes);
          },
          file.path().string());
      list = frames.next();
      if (2 * frames.offset() != both.size()) frames.fail_damaged("has the wrong size");
    });
    if (status.code() != Code::corruption) throw_unless_ok(status);
    if (!status.ok()) list_fault_ = status.message();
  }
  if (!list) fail(Code::corruption, list_fault_, ", which touches all the backups");
  Decoder decoder(*list, "the list of backups");
  next_id_ = decoder.number();
  while (!decoder.done()) {
    const BackupInfo info{decoder.number(next_id_ - 1),
                          Time(Time::duration(decoder.fixed<WallTime>())),
                          decoder.number(),
                          decoder.number(),
                          decoder.number() != 0,
                          decoder.number() != 0};
    decoder.require(backups_.empty() ? info.is_full : info.id > backups_.back().info.id);
    backups_.push_back({info, decoder.fixed<std::uint64_t>(), decoder.number(info.added_bytes)});
  }
}

void Repository::commit(std::vector<Backup> backups) {
  if (!backups.empty()) next_id_ = std::max(next_id_, backups.back().info.id + 1);
  Encoder encoder;
  encoder.number(next_id_);
  for (const auto& [info, pack_id, index_offset] : backups) {
    encoder.number(info.id);
    encoder.fixed<WallTime>(info.taken.time_since_epoch().count());
    for (const std::uint64_t number :
         {info.keys, info.added_bytes, std::uint64_t{info.is_full}, std::uint64_t{info.read_all}})
      encoder.number(number);
    encoder.fixed(pack_id);
    encoder.number(index_offset);
  }
  write_file(numbered(list_prefix, list_number_ + 1), DEFFILEMODE,
             [&](const FrameWriter::Sink& sink) {
               for (int copies = 0; copies < 2; ++copies) FrameWriter(sink, 0).add(encoder.bytes());
             });
  ++list_number_;
  backups_ = std::move(backups);
}

void Repository::sweep() {
  const std::vector<std::string> names = directory_.list();
  // A later list is one whose sync has failed. It may last or not, so nothing goes.
  if (std::ranges::any_of(
          names, [&](const std::string& name) { return number_of_list(name) > list_number_; }))
    return;
  // A list that a killed call has left must be durable before what it replaces goes.
  directory_.sync();
  for (const std::string& name : names) {
    const bool is_old = is_pack(name)
                            ? std::ranges::count(backups_, name, &Backup::file_name) == 0
                            : number_of_list(name) != 0 && number_of_list(name) < list_number_;
    if (!is_old && name != draft_name) continue;
    if (!directory_.remove(name.c_str()))
      directory_.fail_to(concat("remove ", name, " from"), errno);
  }
}

void Repository::write_file(const std::string& name, mode_t mode,
                            const std::function<void(const FrameWriter::Sink&)>& fill) {
  directory_.remove(draft_name);
  const Finally tidy([&] { directory_.remove(draft_name); });
  File file(directory_, draft_name, O_WRONLY | O_CREAT | O_EXCL, mode);
  const std::string what = file.path().string();
  fill([&](std::string_view bytes) { write_fully(file.descriptor(), bytes, what); });
  file.sync();  // The contents must be durable before the name, and a pack before its list.
  directory_.rename(file, name);
  directory_.sync();
}

void Repository::write_pack(Backup& backup, const PackHead& head,
                            const std::function<std::string(PackWriter&)>& fill) {
  backup.pack_id = random_id();
  write_file(backup.file_name(), head.readers, [&](const FrameWriter::Sink& sink) {
    PackWriter pack(sink, backup.pack_id, head);
    pack.will_index();
    const std::string notes = fill(pack);
    pack.finish();
    backup.index_offset = pack.add_index(notes);
    backup.info.added_bytes = pack.size_bytes();
  });
}

std::span<const Backup> Repository::chain_to(std::size_t place) const {
  std::size_t first = place;
  while (!backups_[first].info.is_full) --first;
  return std::span(backups_).subspan(first, place + 1 - first);
}

std::unique_ptr<PackReader> Repository::open_pack(const Backup& backup) const {
  const std::string name = backup.file_name();
  const std::string what = (directory_.path() / name).string();
  // It is opened for each read, since a chain may have more packs than a process has descriptors.
  auto pack = std::make_unique<PackReader>(
      [this, name, what](std::uint64_t offset, std::size_t size_bytes) {
        const std::optional<File> file = File::if_present(directory_, name, O_RDONLY);
        if (!file) fail(Code::corruption, what, " is missing");
        return read_fully(file->descriptor(), offset, size_bytes, what);
      },
      what);
  if (pack->frames().id() != backup.pack_id) pack->frames().fail_damaged("is another backup's");
  return pack;
}

}  // namespace mckv::detail
