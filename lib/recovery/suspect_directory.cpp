#include "recovery/suspect_directory.h"

#include <fcntl.h>

#include <algorithm>

namespace mckv::detail {
namespace {

constexpr std::size_t pool_margin_bytes = PoolFile::region_offset + PoolFile::tail_bytes;

}  // namespace

SuspectDirectory::SuspectDirectory(const std::filesystem::path& path, Meter& meter, Writer writer) {
  lock_or_follow(path, writer);
  std::map<std::size_t, File> files;
  std::map<std::size_t, std::optional<RegionHeader>> headers;
  std::map<std::uint64_t, std::size_t> votes;
  std::uint64_t store_id = 0;  // The one that most of the pools have, or else the first of them.
  for (const std::size_t number : directory_->list_store(false).pools) {
    // A writer may be removing the last pools, and adding them again. No pinned commit names those.
    auto found = File::if_present(directory_->file(), PoolFile::name(number), O_RDONLY);
    if (followed_ && (!found || number != files.size())) break;
    if (!found) directory_->file().fail_to(concat("open ", PoolFile::name(number), " in"), ENOENT);
    const File& file = files.emplace(number, std::move(*found)).first->second;
    meter.expect(file.allocated_bytes());
    std::array<char, sizeof(RegionHeader)> bytes{};
    if (S_ISREG(file.status().st_mode))
      read_at(file, bytes.data(), PoolFile::region_offset, bytes.size());
    const auto& header = headers[number] = usable_header(bytes.data(), PoolFile::name(number));
    if (header && ++votes[header->store_id] > votes[store_id]) store_id = header->store_id;
  }
  for (std::size_t number = 0; !headers.empty() && number <= headers.rbegin()->first; ++number) {
    if (headers.contains(number)) {
      admit(number, files.at(number), headers[number], store_id, meter);
    } else if (number == 0) {
      stand_in(number);
    } else if (headers.contains(number - 1)) {
      report_missing(number);
    }
  }
}

void SuspectDirectory::lock_or_follow(const std::filesystem::path& path, Writer writer) {
  const auto lock = [&] { directory_.emplace(path, Directory::Access::read); };
  const auto locks_or_follows = [&] {
    if (!fails_with(Code::busy, lock)) return true;
    auto followed = std::make_unique<FollowedStorage>(path);
    FollowedStorage::Sight sight = followed->look();
    if (!sight.has_writer) return false;
    directory_.emplace(followed->directory().file().stable_path(), Directory::Access::follow);
    followed_ = std::move(followed);
    sight_ = std::move(sight);
    return true;
  };
  // A writer that is opening or closing the store can be neither kept out nor followed.
  if (writer == Writer::refused || !keep_trying(locks_or_follows)) lock();
}

std::optional<BareStorage::Moment> SuspectDirectory::moment() const {
  return followed_ ? std::optional(Moment{sight_.commit, sight_.clock}) : std::nullopt;
}

void SuspectDirectory::report_missing(std::size_t number) {
  if (std::ranges::count(faults(), PoolFile::name(number), &Fault::file) != 0) return;
  add_fault({PoolFile::name(number), 0}, {}, "the file is missing");
}

void SuspectDirectory::admit(std::size_t number, const File& file,
                             const std::optional<RegionHeader>& header, std::uint64_t store_id,
                             Meter& meter) {
  const auto fault = [&](std::size_t offset, Range keys, std::string what) {
    add_fault({PoolFile::name(number), offset}, std::move(keys), std::move(what));
  };
  if (header && (header->store_id != store_id || header->number != number)) {
    fault(PoolFile::region_offset, {},
          header->store_id != store_id
              ? "the file belongs to another store"
              : concat("the file should be called ", PoolFile::name(header->number)));
    stand_in(number);
    return;
  }
  const struct stat status = file.status();
  const auto file_bytes = S_ISREG(status.st_mode) ? static_cast<std::size_t>(status.st_size) : 0;
  // With no header it may be as long as any pool.
  const std::size_t size_bytes =
      header ? header->size_bytes + pool_margin_bytes : PoolFile::max_bytes;
  const auto image = std::make_shared<PoolImage>(file, size_bytes, meter);
  place(number, image, PoolFile::region_offset, size_bytes - pool_margin_bytes);

  if (header) {
    set_shape(static_cast<Shape>(header->shape));
    if (PoolFile::pool_hash(image->data()) != header->pool_hash)
      fault(0, no_keys(), "PMDK's header is damaged");
  }
  if (file_bytes < (header ? size_bytes : PoolFile::min_bytes)) {
    fault(file_bytes, {}, "the file is truncated");
  } else if (!header) {
    fault(PoolFile::region_offset, no_keys(), "the pool's header is damaged");
  } else if (file_bytes > size_bytes) {
    fault(size_bytes, no_keys(), "the file is longer than it should be");
  }
}

}  // namespace mckv::detail
