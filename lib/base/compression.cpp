#include "base/compression.h"

#include <sched.h>
#include <zdict.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <array>
#include <atomic>
#include <new>

#include "base/coding.h"

namespace mckv::detail {
namespace {

/// Level 6 saves 2% to 5% more, and takes three times as long.
constexpr int packing_level = 3;
constexpr std::string_view frame_of_nothing{"\x28\xb5\x2f\xfd\x20\0\1\0\0", 9};

template <class T>
T* allocated(T* made) {
  if (made == nullptr) throw std::bad_alloc();
  return made;
}

std::size_t zstd_checked(std::size_t outcome) {
  if (ZSTD_getErrorCode(outcome) == ZSTD_error_memory_allocation) throw std::bad_alloc();
  if (ZSTD_isError(outcome) != 0) fail(Code::io_error, "zstd failed: ", ZSTD_getErrorName(outcome));
  return outcome;
}

/// A context for unpacking is large, so one is kept for each core and not for each thread. Nobody
/// waits: a thread that finds its core's taken makes another.
class BorrowedContext : Immovable {
 public:
  BorrowedContext()
      : shelf_(shelves[static_cast<unsigned>(sched_getcpu()) % shelves.size()]),
        context_(shelf_.context.exchange(nullptr)) {
    if (context_ == nullptr) context_ = allocated(ZSTD_createDCtx());
  }
  ~BorrowedContext() { ZSTD_freeDCtx(shelf_.context.exchange(context_)); }

  [[nodiscard]] ZSTD_DCtx* get() const { return context_; }

 private:
  struct alignas(line_bytes) Shelf {
    std::atomic<ZSTD_DCtx*> context;
  };

  static inline std::array<Shelf, 256> shelves;

  Shelf& shelf_;
  ZSTD_DCtx* context_;
};

}  // namespace

void ZstdFree::operator()(ZSTD_CCtx* context) const noexcept { ZSTD_freeCCtx(context); }
void ZstdFree::operator()(ZSTD_CDict* dictionary) const noexcept { ZSTD_freeCDict(dictionary); }
void ZstdFree::operator()(ZSTD_DDict* dictionary) const noexcept { ZSTD_freeDDict(dictionary); }

Packer::Packer(std::string_view dictionary) : context_(allocated(ZSTD_createCCtx())) {
  zstd_checked(ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_compressionLevel, packing_level));
  zstd_checked(ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_contentSizeFlag, 0));
  zstd_checked(ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_dictIDFlag, 0));
  if (dictionary.empty()) return;
  dictionary_.reset(
      allocated(ZSTD_createCDict(dictionary.data(), dictionary.size(), packing_level)));
  zstd_checked(ZSTD_CCtx_refCDict(context_.get(), dictionary_.get()));
}

std::string_view Packer::pack(std::string_view raw) {
  frame_.resize(std::max(frame_.size(), ZSTD_compressBound(raw.size())));
  return {frame_.data(), zstd_checked(ZSTD_compress2(context_.get(), frame_.data(), frame_.size(),
                                                     raw.data(), raw.size()))};
}

Unpacker::Unpacker(std::string_view dictionary)
    : dictionary_(ZSTD_createDDict(dictionary.data(), dictionary.size())) {
  if (dictionary_) return;
  // zstd does not say whether it lacked memory. This takes none to tell, for a dictionary's tables.
  const BorrowedContext context;
  if (ZSTD_getErrorCode(ZSTD_decompress_usingDict(
          context.get(), nullptr, 0, frame_of_nothing.data(), frame_of_nothing.size(),
          dictionary.data(), dictionary.size())) == ZSTD_error_no_error)
    throw std::bad_alloc();
  fail(Code::corruption, "a dictionary is malformed");
}

bool Unpacker::unpack(std::string_view bytes, std::span<char> room, std::size_t raw_bytes) const {
  assert(raw_bytes <= room.size());
  // Debian's zstd also knows the formats from before 1.0, whose decoders are not hardened.
  if (!bytes.starts_with(frame_magic)) return false;
  const std::size_t frame_bytes = ZSTD_findFrameCompressedSize(bytes.data(), bytes.size());
  return ZSTD_isError(frame_bytes) == 0 &&
         ZSTD_decompress_usingDDict(BorrowedContext().get(), room.data(), room.size(), bytes.data(),
                                    frame_bytes, dictionary_.get()) == raw_bytes;
}

std::string train_dictionary(const Samples& samples, std::size_t most_bytes) {
  std::string dictionary(most_bytes, '\0');
  const std::size_t size_bytes =
      ZDICT_trainFromBuffer(dictionary.data(), dictionary.size(), samples.bytes.data(),
                            samples.sizes.data(), static_cast<unsigned>(samples.sizes.size()));
  dictionary.resize(ZDICT_isError(size_bytes) == 0 ? size_bytes : 0);
  return dictionary;
}

}  // namespace mckv::detail
