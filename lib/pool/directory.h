// The directory of a store: what it holds, and the lock on it.
#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "pool/file.h"

namespace mckv::detail {

class Directory {
 public:
  /// While a file of this name is there, the directory is a copy that is not yet whole.
  static constexpr std::string_view incomplete_name = "INCOMPLETE";

  enum class Access {
    read,    ///< Shared with other readers.
    write,   ///< Alone.
    create,  ///< Alone, and made with its parents if it is absent.
  };

  struct Listing {
    std::vector<std::size_t> pools;  ///< Their numbers, in order.
    bool incomplete = false;
    std::string foreign;  ///< The name of something that is not the store's, if there is any.
  };

  /// Locks the directory, or gives `not_found` or `busy`.
  Directory(const std::filesystem::path& path, Access access);
  Directory(Directory&&) = default;
  Directory& operator=(Directory&&) = delete;
  ~Directory() { unlock(); }

  /// Absolute, so that the program may change its working directory.
  [[nodiscard]] const std::filesystem::path& path() const { return file_.path(); }
  [[nodiscard]] Listing list() const;
  /// The listing of a store. Gives `not_found` for an empty directory unless `may_be_empty`, and
  /// `invalid_argument` for one that holds something else or an incomplete copy.
  [[nodiscard]] Listing list_store(bool may_be_empty) const;

  /// Durably marks an empty directory as incomplete; `invalid_argument` if it is not empty.
  void begin_copy() const;
  /// Durably removes the mark.
  void finish_copy() const;

  void sync() const { file_.sync(); }
  void unlock() const noexcept { file_.unlock(); }

 private:
  File file_;
};

}  // namespace mckv::detail
