#include "crash/machine.h"

#include <algorithm>
#include <cstring>
#include <random>

namespace mckv::test {
namespace {

std::string directory_of(const std::string& path) {
  const std::size_t slash = path.rfind('/');
  return slash == std::string::npos ? "" : path.substr(0, slash);
}

char* writable_byte(FileImage& file, std::size_t offset) {
  std::shared_ptr<Page>& page = file.pages[detail::round_down(offset, page_bytes)];
  if (page.use_count() != 1) page = std::make_shared<Page>(page ? *page : Page{});
  return page->data() + offset % page_bytes;
}

}  // namespace

class Machine::Dice {
 public:
  explicit Dice(const Luck& luck) : luck_(luck), random_(luck.seed) {}

  [[nodiscard]] std::size_t grain_bytes() const { return luck_.grain_bytes; }

  /// How many survive, of `count` changes to one thing.
  std::size_t survivors(std::size_t count) {
    if (static_cast<double>(random_() >> 11) * 0x1p-53 >= luck_.share) return 0;
    return luck_.share == 1 || count <= 1 || random_() % 2 == 0 ? count : 1 + random_() % count;
  }

 private:
  Luck luck_;
  std::mt19937_64 random_;
};

Machine::Machine(const Image& image) {
  for (const auto& [path, file] : image) {
    names_[path] = {file ? next_file() : a_directory};
    if (file) files_.push_back({*file, file->size_bytes, {}});
  }
}

Machine::File& Machine::file_at(FileId id) {
  if (id >= next_file()) files_.resize(static_cast<std::size_t>(id) + 1);
  return files_[static_cast<std::size_t>(id)];
}

void Machine::apply(const Event& event) {
  const auto covering = [&](std::size_t unit_bytes) {
    return Flush{event.file, detail::round_down(event.offset, unit_bytes),
                 detail::round_up(event.offset + event.size_bytes, unit_bytes), stores_};
  };
  switch (event.kind) {
    case Event::Kind::store:
      ++stores_;
      for (std::size_t at = 0; at < event.text.size(); at += line_bytes) {
        Version& version = file_at(event.file).dirty[event.offset + at].emplace_back();
        version.order = stores_;
        event.text.copy(version.bytes.data(), line_bytes, at);
      }
      break;
    case Event::Kind::resize:
      file_at(event.file).size_bytes = event.size_bytes;
      break;
    case Event::Kind::name:
      if (event.file >= 0) file_at(event.file);
      names_.try_emplace(event.text, 1, no_file).first->second.push_back(event.file);
      break;
    case Event::Kind::flush:
      flushed_[event.thread].push_back(covering(line_bytes));
      break;
    case Event::Kind::fence:
      for (const Flush& flush : flushed_[event.thread]) make_durable(flush);
      flushed_.erase(event.thread);
      break;
    case Event::Kind::sync_pages:
      make_durable(covering(page_bytes));
      break;
    case Event::Kind::sync_file:
      make_durable({event.file, 0, SIZE_MAX, stores_});
      file_at(event.file).durable.size_bytes = file_at(event.file).size_bytes;
      break;
    case Event::Kind::sync_directory:
      for (auto& [path, files] : names_) {
        if (directory_of(path) == event.text) files.erase(files.begin(), files.end() - 1);
      }
      break;
    case Event::Kind::crash_point:
      break;
  }
}

void Machine::make_durable(const Flush& flush) {
  File& file = file_at(flush.file);
  for (auto line = file.dirty.lower_bound(flush.begin);
       line != file.dirty.end() && line->first < flush.end;) {
    std::vector<Version>& versions = line->second;
    const auto later = std::find_if(versions.begin(), versions.end(),
                                    [&](const Version& it) { return it.order > flush.order; });
    if (later != versions.begin()) {
      std::memcpy(writable_byte(file.durable, line->first), (later - 1)->bytes.data(), line_bytes);
    }
    versions.erase(versions.begin(), later);
    line = versions.empty() ? file.dirty.erase(line) : std::next(line);
  }
}

std::shared_ptr<const FileImage> Machine::remains_of(const File& file, Dice& dice) {
  auto remains = std::make_shared<FileImage>(file.durable);
  if (dice.survivors(1) != 0) remains->size_bytes = file.size_bytes;
  const std::size_t part_bytes = std::min(dice.grain_bytes(), line_bytes);
  // Each grain is as it was at some moment.
  std::size_t grain = SIZE_MAX;
  std::uint64_t moment = 0;
  for (const auto& [offset, versions] : file.dirty) {
    for (std::size_t at = 0; at < line_bytes; at += part_bytes) {
      if (grain != (offset + at) / dice.grain_bytes()) {
        grain = (offset + at) / dice.grain_bytes();
        const std::size_t count = dice.survivors(versions.size());
        moment = count == 0 ? 0 : count == versions.size() ? UINT64_MAX : versions[count - 1].order;
      }
      const auto kept = std::find_if(versions.rbegin(), versions.rend(),
                                     [&](const Version& it) { return it.order <= moment; });
      if (kept == versions.rend()) continue;
      std::memcpy(writable_byte(*remains, offset + at), &kept->bytes[at], part_bytes);
    }
  }
  return remains;
}

Image Machine::cut_power(const Luck& luck) const {
  Dice dice(luck);
  Image image;
  for (const auto& [path, files] : names_) {
    const FileId id = files[dice.survivors(files.size() - 1)];
    const std::string directory = directory_of(path);
    if (id == no_file || (!directory.empty() && !image.contains(directory))) continue;
    image[path] =
        id == a_directory ? nullptr : remains_of(files_[static_cast<std::size_t>(id)], dice);
  }
  return image;
}

bool Machine::is_dirty() const {
  return std::any_of(names_.begin(), names_.end(), [this](const auto& name) {
    const FileId id = name.second.back();
    if (name.second.size() > 1 || id < 0) return name.second.size() > 1;
    const File& file = files_[static_cast<std::size_t>(id)];
    return !file.dirty.empty() || file.size_bytes != file.durable.size_bytes;
  });
}

std::map<std::string, FileId> Machine::names() const {
  std::map<std::string, FileId> names;
  for (const auto& [path, files] : names_) {
    if (files.back() != no_file) names[path] = files.back();
  }
  return names;
}

}  // namespace mckv::test
