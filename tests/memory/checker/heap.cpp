#include "checker/heap.h"

#include <array>
#include <cstdint>

#include "checker/execution.h"
#include "checker/relacy.h"
#include "scenario.h"

namespace mckv::memory::heap {
namespace {

constexpr std::size_t heap_bytes = std::size_t{256} * 1024;
constexpr std::size_t block_alignment = 64;
/// Neighbours within a word count as one variable. That can report a false race, but hides none.
constexpr std::size_t word_bytes = 4;

struct Word {
  rl::var_data_impl<thread_count> accesses;
  bool live = false;
};

alignas(block_alignment) std::array<char, heap_bytes> bytes;
std::array<Word, heap_bytes / word_bytes> words;
std::array<std::size_t, heap_bytes / block_alignment> block_sizes;
std::size_t used_bytes = 0;

std::size_t offset_of(const void* address) {
  return reinterpret_cast<std::uintptr_t>(address) - reinterpret_cast<std::uintptr_t>(bytes.data());
}

template <class Visit>
void each_word(const void* address, std::size_t size_bytes, const Visit& visit) {
  if (size_bytes == 0 || !contains(address)) return;
  const std::size_t offset = offset_of(address);
  for (std::size_t i = offset / word_bytes; i * word_bytes < offset + size_bytes; ++i)
    visit(words.at(i));
}

}  // namespace

void reset() { used_bytes = 0; }

bool contains(const void* address) { return offset_of(address) < used_bytes; }

void* allocate(std::size_t size_bytes) {
  const std::size_t offset = used_bytes;
  used_bytes += (size_bytes / block_alignment + 1) * block_alignment;
  if (used_bytes > heap_bytes) give_up("the scenario needs a larger heap");
  block_sizes[offset / block_alignment] = size_bytes;
  each_word(&bytes[offset], used_bytes - offset, [](Word& word) { word.live = false; });
  each_word(&bytes[offset], size_bytes, [](Word& word) { word = {{}, true}; });
  return &bytes[offset];
}

void release(void* block) {
  const std::size_t size_bytes = block_sizes[offset_of(block) / block_alignment];
  write(block, size_bytes);
  each_word(block, size_bytes, [](Word& word) { word.live = false; });
}

void read(const void* address, std::size_t size_bytes) {
  each_word(address, size_bytes, [](Word& word) {
    expect(word.live, "no freed memory is read");
    expect(word.accesses.load(*rl::ctx().threadx_), "a read races with no write");
  });
}

void write(const void* address, std::size_t size_bytes) {
  each_word(address, size_bytes, [](Word& word) {
    expect(word.live, "no freed memory is written");
    expect(word.accesses.store(*rl::ctx().threadx_), "a write races with no other access");
  });
}

}  // namespace mckv::memory::heap
