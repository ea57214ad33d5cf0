// Stand-ins for what the checked code calls in the rest of the library.
#include <cstring>

#include "base/hash.h"
#include "os/mapping.h"
#include "pool/sharing.h"

namespace mckv::detail {

std::uint64_t hash_long(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

/// On the heap, where races are looked for.
Mapping Mapping::anonymous(std::size_t size_bytes) {
  return {std::memset(::operator new(size_bytes), 0, size_bytes), size_bytes};
}
Mapping::~Mapping() { ::operator delete(data_); }

File::File(std::filesystem::path path, int /*flags*/) : path_(std::move(path)) {}
void File::close() noexcept {}
FileLock::FileLock(const File& /*directory*/, std::string_view /*name*/, Kind /*kind*/,
                   bool /*exclusive*/) {}
FileLock::~FileLock() {}

/// Here the region is just the board.
Sharing::Sharing(const FileLock& locks, Region first, Role /*role*/)
    : board_(*reinterpret_cast<Board*>(first.data)), locks_(&locks) {}
void Sharing::open_board(std::uint64_t clock) { board_.clock = clock; }

}  // namespace mckv::detail
