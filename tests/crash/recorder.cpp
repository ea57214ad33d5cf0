#include "crash/recorder.h"

#include <execinfo.h>

#include <algorithm>
#include <cstring>

#include "base/error.h"

namespace mckv::test {
namespace {

ino_t inode_of(int descriptor) {
  struct stat status {};
  if (::fstat(descriptor, &status) != 0) detail::fail_system(errno, "examine a descriptor");
  return status.st_ino;
}

}  // namespace

Recorder::Recorder(std::filesystem::path root, const Machine& machine, bool is_pmem,
                   std::uint64_t seed)
    : root_(std::move(root)), is_pmem_(is_pmem), random_(seed), next_file_(machine.next_file()) {
  directories_[detail::File(root_, O_RDONLY).status().st_ino] = "";
  scan_names(machine.names());
  for (auto& [inode, watched] : files_) scan_file(watched);
  trace_.clear();
}

unsigned Recorder::keep_points(unsigned one_in) {
  const std::lock_guard lock(mutex_);
  return std::exchange(one_in_, one_in);
}

void Recorder::step() {
  const Unobserved unobserved;  // A point may map a file that another thread has just grown.
  const std::lock_guard lock(mutex_);
  offer_point();
}

Trace Recorder::finish() {
  add_point();
  return std::move(trace_);
}

void Recorder::scan_names(const std::map<std::string, FileId>& known) {
  std::map<std::string, FileId> names;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(root_)) {
    const std::string name = entry.path().lexically_relative(root_);
    // Another thread may be renaming or removing it.
    std::ignore = detail::guarded([&] {
      SparseFile file(entry.path(), entry.is_directory() ? O_RDONLY : O_RDWR);
      const ino_t inode = file.file().status().st_ino;
      if (entry.is_directory()) {
        directories_[inode] = name;
      } else if (!files_.contains(inode)) {
        const FileId id = known.contains(name) ? known.at(name) : next_file_++;
        files_.emplace(inode, Watched{id, std::move(file)});
      }
      names[name] = entry.is_directory() ? a_directory : files_.at(inode).id;
    });
  }
  for (const auto& [name, id] : names_) {
    if (!names.contains(name)) trace_.push_back({.kind = Event::Kind::name, .text = name});
  }
  for (const auto& [name, id] : names) {
    if (names_.contains(name) && names_.at(name) == id) continue;
    trace_.push_back({.kind = Event::Kind::name, .file = id, .text = name});
  }
  names_ = std::move(names);
}

void Recorder::scan_length(Watched& watched) {
  if (watched.file.remap()) {
    trace_.push_back({Event::Kind::resize, watched.id, 0, watched.file.size_bytes()});
  }
}

void Recorder::scan_file(Watched& watched) {
  scan_length(watched);
  const std::vector<std::size_t> filled = watched.file.filled_pages();
  for (const std::size_t offset : filled) scan_page(watched, offset, watched.file.data() + offset);
  for (auto page = watched.seen.begin(); page != watched.seen.end();) {
    const bool is_hole = !std::binary_search(filled.begin(), filled.end(), page->first);
    if (is_hole) scan_page(watched, page->first, zero_page.data());
    page = is_hole ? watched.seen.erase(page) : std::next(page);
  }
}

void Recorder::scan_page(Watched& watched, std::size_t offset, const char* now) {
  const auto known = watched.seen.find(offset);
  const Page& before = known == watched.seen.end() ? zero_page : known->second;
  if (std::memcmp(before.data(), now, page_bytes) == 0) return;
  Page& seen = watched.seen[offset];
  for (std::size_t at = 0; at < page_bytes; at += line_bytes) {
    const std::size_t begin = at;
    for (; at < page_bytes && std::memcmp(&seen[at], now + at, line_bytes) != 0; at += line_bytes) {
      std::memcpy(&seen[at], now + at, line_bytes);
    }
    if (at == begin) continue;
    trace_.push_back(
        {Event::Kind::store, watched.id, offset + begin, 0, {&seen[begin], at - begin}});
  }
}

void Recorder::offer_point() {
  if (one_in_ != 0 && random_() % one_in_ == 0) add_point();
}

void Recorder::add_point() {
  scan_names();
  for (auto& [inode, watched] : files_) scan_file(watched);
  // Read after the scan, so that every call whose stores it saw had begun by this time.
  add_call({.kind = Event::Kind::crash_point, .time = tick()});
}

void Recorder::add_call(Event event) {
  constexpr int max_frames = 48;
  std::array<void*, max_frames> frames{};
  event.stack.assign(frames.begin(), frames.begin() + ::backtrace(frames.data(), max_frames));
  event.thread = ::gettid();
  trace_.push_back(std::move(event));
}

void Recorder::add_range_call(Event::Kind kind, const void* data, std::size_t size_bytes) {
  const auto address = reinterpret_cast<std::uintptr_t>(data);
  const auto view = std::find_if(views_.rbegin(), views_.rend(), [&](const View& it) {
    return it.begin <= address && address < it.begin + it.size_bytes;
  });
  if (view == views_.rend() || view->watched == nullptr || size_bytes == 0) return;
  Watched& watched = *view->watched;
  const std::size_t offset = view->offset + (address - view->begin);
  for (std::size_t page = detail::round_down(offset, page_bytes); page < offset + size_bytes;
       page += page_bytes) {
    scan_page(watched, page, watched.file.data() + page);
  }
  add_call({kind, watched.id, offset, size_bytes});
}

void Recorder::mapped(const void* data, std::size_t size_bytes, int descriptor,
                      std::size_t offset) {
  const std::lock_guard lock(mutex_);
  scan_names();
  const auto found = files_.find(inode_of(descriptor));
  Watched* watched = found == files_.end() ? nullptr : &found->second;
  if (watched != nullptr) scan_length(*watched);
  views_.push_back({reinterpret_cast<std::uintptr_t>(data), size_bytes, offset, watched});
}

void Recorder::flushed(const void* data, std::size_t size_bytes) {
  const std::lock_guard lock(mutex_);
  add_range_call(Event::Kind::flush, data, size_bytes);
}

void Recorder::fenced() {
  const std::lock_guard lock(mutex_);
  offer_point();
  add_call({Event::Kind::fence});
}

void Recorder::synced_pages(const void* data, std::size_t size_bytes) {
  const std::lock_guard lock(mutex_);
  offer_point();
  add_range_call(Event::Kind::sync_pages, data, size_bytes);
}

void Recorder::synced_file(int descriptor) {
  const std::lock_guard lock(mutex_);
  offer_point();
  scan_names();
  const ino_t inode = inode_of(descriptor);
  if (const auto file = files_.find(inode); file != files_.end()) {
    scan_file(file->second);
    add_call({Event::Kind::sync_file, file->second.id});
  } else if (directories_.contains(inode)) {
    add_call({.kind = Event::Kind::sync_directory, .text = directories_.at(inode)});
  }
}

void Recorder::punched() {
  const std::lock_guard lock(mutex_);
  offer_point();
}

}  // namespace mckv::test
