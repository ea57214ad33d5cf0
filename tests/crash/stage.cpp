#include "crash/stage.h"

#include <cstring>

namespace mckv::test {

void Stage::show(const Image& image) {
  std::vector<std::filesystem::path> unwanted;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(path())) {
    if (!image.contains(entry.path().lexically_relative(path()))) unwanted.push_back(entry);
  }
  for (const auto& entry : unwanted) std::filesystem::remove_all(entry);
  std::erase_if(files_, [](const auto& it) { return it.second.file().status().st_nlink == 0; });
  for (const auto& [name, file] : image) {
    if (file) {
      show_file(name, *file);
    } else {
      std::filesystem::create_directory(path() / name);
    }
  }
}

void Stage::show_file(const std::string& name, const FileImage& wanted) {
  SparseFile& file = files_.try_emplace(name, path() / name, O_RDWR | O_CREAT).first->second;
  std::filesystem::resize_file(path() / name, wanted.size_bytes);
  file.remap();
  const auto show_page = [&](std::size_t offset, const Page& page) {
    if (std::memcmp(file.data() + offset, page.data(), page_bytes) == 0) return;
    std::memcpy(file.data() + offset, page.data(), page_bytes);
  };
  for (const std::size_t offset : file.filled_pages()) {
    if (!wanted.pages.contains(offset)) show_page(offset, zero_page);
  }
  constexpr std::size_t lanes_begin = 8 * detail::kib;
  const bool skips_lanes = detail_ == Detail::lean && name.find("/pool") != std::string::npos;
  const std::size_t lanes_end = lanes_begin + (skips_lanes ? 3 * detail::mib : 0);
  for (const auto& [offset, page] : wanted.pages) {
    if (lanes_begin <= offset && offset < lanes_end) continue;
    if (offset < wanted.size_bytes) show_page(offset, *page);
  }
}

}  // namespace mckv::test
