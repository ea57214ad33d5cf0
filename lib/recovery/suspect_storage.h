#pragma once

#include <filesystem>
#include <map>

#include "pool/directory.h"
#include "recovery/bare_storage.h"
#include "recovery/pool_image.h"

namespace mckv::detail {

/// The pool files of a directory, in whatever state they are. It holds a reader's lock.
class SuspectStorage final : public BareStorage {
 public:
  /// What is wrong with the files themselves goes to `findings`, now and in `stand_in`.
  SuspectStorage(const std::filesystem::path& path, Findings& findings, Meter& meter);

  bool stand_in(std::size_t number) override;
  [[nodiscard]] std::vector<Extent> written(std::uint32_t number) const override;

 private:
  /// The id that most of the pools have, or else the first of them.
  [[nodiscard]] std::uint64_t commonest_store_id() const;
  void admit(std::size_t number, std::uint64_t store_id);
  void add_fault(std::size_t number, std::size_t offset, Range keys, std::string what);

  Directory directory_;
  Findings& findings_;
  std::map<std::size_t, PoolImage> pools_;
};

}  // namespace mckv::detail
