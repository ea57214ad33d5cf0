#pragma once

#include <mckv/options.h>

#include "base/error.h"
#include "os/mapping.h"
#include "pool/storage.h"

namespace mckv::test {

/// One region in memory, because creating a pool takes as long as dozens of small tests.
class MemoryStorage : public detail::Storage {
 public:
  /// These all share their memory, so only one may live at a time.
  explicit MemoryStorage(const Options& options) : MemoryStorage(options, shared_memory()) {}
  MemoryStorage(const Options& options, const detail::Mapping& memory) {
    const detail::Region region{memory.data(), memory.size_bytes()};
    set_persistence({options.medium, {}});
    format_region(region, next_header(options.shape), persistence());
    add_region(region);
  }

  void grow(std::size_t /*wanted_bytes*/) override { detail::fail(Code::no_space, "one region"); }

  [[nodiscard]] std::uint64_t file_bytes() const override { return 0; }
  void unlock() noexcept override {}
  [[nodiscard]] detail::Location locate_region(std::size_t /*number*/) const override {
    return {"memory"};
  }

 private:
  static const detail::Mapping& shared_memory() {
    static const detail::Mapping memory = detail::Mapping::anonymous(64 * detail::mib);
    return memory;
  }
};

}  // namespace mckv::test
