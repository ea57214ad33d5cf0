#pragma once

#include <filesystem>
#include <map>

#include "crash/sparse_file.h"
#include "support/scratch.h"

namespace mckv::test {

/// A directory in which images are laid out, one after another. Only the pages that differ from
/// what is there are written, which is what makes an image cheap.
class Stage {
 public:
  enum class Detail {
    whole,
    lean,  ///< Without libpmemobj's lanes in a store's own pools: 3 MiB that nothing reads.
  };
  explicit Stage(Detail detail = Detail::whole) : detail_(detail) {}

  [[nodiscard]] const std::filesystem::path& path() const { return scratch_.path(); }
  /// Afterwards the directory holds `image` and nothing else, whatever was done to it before.
  void show(const Image& image);

 private:
  void show_file(const std::string& name, const FileImage& wanted);

  Detail detail_;
  Scratch scratch_;
  std::map<std::string, SparseFile> files_;
};

}  // namespace mckv::test
