#include "recovery/suspect_attachment.h"

#include <fcntl.h>

#include <algorithm>

namespace mckv::detail {
namespace {

/// A PMEMoid, as the table holds it.
struct TableEntry {
  std::uint64_t pool_id;
  std::uint64_t offset;
};

constexpr std::size_t table_bytes = max_regions * sizeof(TableEntry);
/// libpmemobj puts this much before an object, and it ends in the object's type number.
constexpr std::size_t object_header_bytes = 16;

}  // namespace

SuspectAttachment::SuspectAttachment(const ImagePtr& image, std::size_t table_offset,
                                     std::string name, mode_t readers)
    : name_(std::move(name)), table_offset_(table_offset), readers_(readers) {
  const std::size_t pool_bytes = round_down(image->size_bytes(), page_bytes);
  for (std::size_t number = 0; number < max_regions && table_offset + table_bytes <= pool_bytes;
       ++number) {
    const auto entry = load<TableEntry>(image->data() + table_offset + number * sizeof(TableEntry));
    if (entry.offset == 0) continue;
    const std::size_t offset = round_up(std::min(entry.offset, pool_bytes), page_bytes);
    if (pool_bytes - offset < first_free_page * page_bytes) {
      report_missing(number);
      continue;
    }
    offsets_[number] = offset;
    // With no header it may reach to the end of the pool.
    std::size_t size_bytes = std::min(pool_bytes - offset, PoolFile::max_bytes);
    const auto header = usable_header(image->data() + offset, name_);
    if (header && header->number == number &&
        header->store_id == store_id_.value_or(header->store_id)) {
      store_id_ = header->store_id;
      set_shape(static_cast<Shape>(header->shape));
      if (size_bytes < header->size_bytes)
        add_fault({name_, pool_bytes}, {}, "the file is truncated");
      size_bytes = std::min(size_bytes, header->size_bytes);
      sure_spans_.push_back({offset, offset + size_bytes});
    } else {
      add_fault({name_, offset}, no_keys(), "the header of a region is damaged");
    }
    place(number, image, offset, size_bytes);
  }
  // A creation that was cut short leaves a table with nothing in it.
  if (region_count() != 0 || !faults().empty() || image->lost_pages() != 0) stand_in(0);
}

Location SuspectAttachment::locate_region(std::size_t number) const {
  const auto found = offsets_.find(number);
  return {name_, found == offsets_.end() ? 0 : found->second};
}

bool SuspectAttachment::contains(std::size_t offset) const {
  return std::ranges::any_of(
      sure_spans_, [&](File::Span span) { return span.begin <= offset && offset < span.end; });
}

void SuspectAttachment::report_missing(std::size_t number) {
  const std::size_t entry_offset = table_offset_ + number * sizeof(TableEntry);
  if (std::ranges::count(faults(), entry_offset, &Fault::offset) != 0) return;
  add_fault({name_, entry_offset}, {}, concat("the table does not lead to region ", number));
}

SuspectAnchor::SuspectAnchor(pmemobjpool* pool, const pmemoid* anchor, Meter& meter) {
  const ApplicationPool application(pool, anchor);
  const pmemoid* table = application.table(anchor);
  lock_.emplace(table, false);
  const auto image = std::make_shared<PoolImage>(application);
  const ApplicationPool::Part& first = application.parts().front();
  store_.emplace(image, reinterpret_cast<const char*>(table) - first.data, first.path.filename(),
                 application.readers());
  if (store_->region_count() == 0) fail(Code::not_found, "there is no store at the anchor");
  for (std::size_t i = 0; i < store_->region_count(); ++i)
    meter.expect(store_->region(i).size_bytes);
}

SuspectPoolFile::SuspectPoolFile(const std::filesystem::path& path, Meter& meter) {
  const File directory(std::filesystem::absolute(path).parent_path(), O_PATH);
  const std::string name = path.filename();
  lock_.emplace(directory, name, FileLock::Kind::whole_file, false);
  const File file(directory, name, O_RDONLY);
  const struct stat status = file.status();
  meter.expect(file.allocated_bytes());
  const auto image = std::make_shared<PoolImage>(
      file, round_up(static_cast<std::size_t>(status.st_size) + 1, system_page_bytes()), meter);

  // The anchors are the application's secret, but a table can be told by its type number.
  for (const auto [begin, end] : image->written()) {
    for (std::size_t at = begin + object_header_bytes; at <= end; at += object_header_bytes) {
      if (load<std::uint64_t>(image->data() + at - sizeof table_type) != table_type ||
          std::ranges::any_of(stores_, [at](const auto& store) { return store.contains(at); })) {
        continue;
      }
      stores_.emplace_back(image, at, name, S_IRUSR | S_IWUSR | (status.st_mode & DEFFILEMODE));
      if (!stores_.back().is_genuine()) stores_.pop_back();
    }
  }
  if (stores_.empty()) {
    fail(Code::invalid_argument, file.path().string(),
         " is not a directory, nor a pool with a store attached");
  }
}

}  // namespace mckv::detail
