#pragma once

#include <link.h>

#include <algorithm>
#include <array>
#include <span>

#include "checker/execution.h"

namespace mckv::memory {

/// A copy of the program's `thread_local` variables. Fibers share the real ones, so each takes a
/// copy before another can run, and puts it back afterwards.
class ThreadLocals {
 public:
  ThreadLocals() { std::ranges::copy(block(), copy_.begin()); }
  void restore() const { std::copy_n(copy_.begin(), block().size(), block().begin()); }

 private:
  static constexpr std::size_t most_bytes = 64;

  static std::span<char> block() {
    static const std::span<char> found = [] {
      std::span<char> span;
      ::dl_iterate_phdr(find_block, &span);
      if (span.size() > most_bytes) give_up("there are too many thread_local variables");
      return span;
    }();
    return found;
  }
  static int find_block(dl_phdr_info* object, std::size_t /*size_bytes*/, void* span) {
    for (const auto& header : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
      if (header.p_type != PT_TLS) continue;
      *static_cast<std::span<char>*>(span) = {static_cast<char*>(object->dlpi_tls_data),
                                              header.p_memsz};
    }
    return 1;  // The first object is the program.
  }

  std::array<char, most_bytes> copy_{};
};

}  // namespace mckv::memory
