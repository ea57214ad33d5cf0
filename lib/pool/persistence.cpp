#include "pool/persistence.h"

#include <libpmem.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "base/coding.h"
#include "base/error.h"

namespace mckv::detail {
namespace {

bool pmem_is_forced() {
  const char* forced = std::getenv("PMEM_IS_PMEM_FORCE");  // NOLINT(concurrency-mt-unsafe)
  return forced != nullptr && std::string_view(forced) == "1";
}

void sync_pages(Writeback& writeback, std::string_view range) {
  const Writeback::Call call(writeback);
  if (pmem_msync(range.data(), range.size()) != 0) writeback.note_failure(errno);
}

}  // namespace

Persistence::Persistence(Medium wanted, Device device)
    : device_(device),
      fenced_(wanted == Medium::detect ? device.dax || device.tmpfs || pmem_is_forced()
                                       : wanted == Medium::pmem),
      writeback_(std::make_unique<Writeback>()) {}

Guarantee Persistence::guarantee(bool sync_writes) const {
  if (fenced_) return device_.dax ? Guarantee::power_loss : Guarantee::process_crash;
  if (device_.tmpfs) return Guarantee::process_crash;
  return sync_writes ? Guarantee::power_loss : Guarantee::power_loss_after_sync;
}

void Persistence::copy(char* to, std::string_view bytes) const noexcept {
  if (fenced_) {
    pmem_memcpy(to, bytes.data(), bytes.size(), PMEM_F_MEM_NONTEMPORAL | PMEM_F_MEM_NODRAIN);
  } else {
    std::memcpy(to, bytes.data(), bytes.size());
  }
}

void Persistence::fence() noexcept { pmem_drain(); }

void Persistence::persist(std::vector<std::string_view> ranges) const {
  if (ranges.empty()) return;
  if (fenced_) return fence();
  // Each sync waits for the disk, so ranges that touch are synced as one.
  std::sort(ranges.begin(), ranges.end(),
            [](std::string_view a, std::string_view b) { return std::less()(a.data(), b.data()); });
  std::string_view joined = ranges.front();
  for (std::size_t i = 1; i < ranges.size(); ++i) {
    if (ranges[i].data() == joined.data() + joined.size()) {
      joined = {joined.data(), joined.size() + ranges[i].size()};
    } else {
      sync_pages(*writeback_, std::exchange(joined, ranges[i]));
    }
  }
  sync_pages(*writeback_, joined);
  writeback_->require_no_failure();
}

void Persistence::commit_word(char* to, std::uint64_t word) const {
  store_word(to, word);
  write_back({to, sizeof word});
}

void Persistence::write_back(std::string_view range) const {
  if (fenced_) return pmem_persist(range.data(), range.size());
  sync_pages(*writeback_, range);
  writeback_->require_no_failure();
}

void store_word(char* to, std::uint64_t word) noexcept {  // NOLINT(readability-non-const-parameter)
  // Release keeps the compiler from moving it above the stores that it vouches for.
  std::atomic_ref(*reinterpret_cast<std::uint64_t*>(to)).store(word, std::memory_order_release);
}

std::uint64_t load_word(const char* from) noexcept {
  return reinterpret_cast<const std::atomic<std::uint64_t>*>(from)->load();
}

void load_words(void* to, const char* from, std::size_t size_bytes) noexcept {
  for (std::size_t at = 0; at < size_bytes; at += sizeof(std::uint64_t))
    store(static_cast<char*>(to) + at, load_word(from + at));
}

}  // namespace mckv::detail
