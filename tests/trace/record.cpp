#include "trace/record.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <map>
#include <mutex>
#include <thread>
#include <unordered_map>

#include "graph/tier_cursor.h"
#include "space/blob.h"

namespace mckv::test {
namespace {

// The first is not one of the engine's locks, so the interleaver does not see it. It guards the
// others.
std::recursive_mutex recording;
std::unordered_map<std::string, std::int64_t> key_numbers;
std::map<std::thread::id, std::size_t> thread_numbers;

int trace_file() {
  static const char* const path = std::getenv("MCKV_TRACE_FILE");  // NOLINT(concurrency-mt-unsafe)
  static const int file =
      path == nullptr ? -1 : ::open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644);
  return file;
}

}  // namespace

TraceRecord::~TraceRecord() {
  if (text_.empty() || ::write(trace_file(), text_.data(), text_.size()) == std::ssize(text_))
    return;
  std::fputs("cannot write to the file that MCKV_TRACE_FILE names\n", stderr);
  std::abort();
}

void TraceRecord::forget_numbers() {
  key_numbers.clear();
  thread_numbers.clear();
}

std::size_t TraceRecord::thread() {
  return thread_numbers.emplace(std::this_thread::get_id(), thread_numbers.size()).first->second;
}

std::int64_t TraceRecord::key(std::string_view bytes) {
  const auto [entry, is_new] = key_numbers.try_emplace(std::string(bytes), std::ssize(key_numbers));
  if (!is_new) return entry->second;
  // In hexadecimal, which sorts as the bytes do.
  constexpr std::string_view digits = "0123456789abcdef";
  std::string word = "key x";
  for (const char byte : bytes) {
    word += digits[static_cast<unsigned char>(byte) / digits.size()];
    word += digits[static_cast<unsigned char>(byte) % digits.size()];
  }
  line(word, entry->second);
  return entry->second;
}

std::int64_t TraceRecord::value(const detail::Record& record) {
  if (!record || !has_value(record.kind()) || record.expires() != detail::never) return -1;
  // A merge that packs a large value changes all of its reference but this.
  if (record.kind() == detail::Kind::blob)
    return static_cast<std::int64_t>(detail::BlobReference::size_of(record.value()));
  // OCaml's integers have 63 bits.
  return static_cast<std::int64_t>(detail::hash(record.value()) >> 2);
}

void TraceRecord::erased(const Range& keys, detail::Timestamp timestamp) {
  line("erased", bound(keys.begin), bound(keys.end), timestamp);
}

void TraceRecord::copy(const detail::Record& record) {
  if (is_range(record.kind())) {
    return erased(range_of(record.kind(), record.key(), record.value()), record.timestamp());
  }
  line("copy", key(record.key()), record.timestamp(), value(record));
}

void TraceRecord::tier(const detail::Tier& tier) {
  line("layer");
  for (detail::TierCursor cursor(tier, ""); cursor.record() != nullptr; cursor.next_copy()) {
    copy(*cursor.record());
  }
  for (const auto& fragment : tier.ranges().fragments()) {
    for (const detail::Timestamp timestamp : fragment.timestamps) erased(fragment.keys, timestamp);
  }
}

void TraceRecord::state(const detail::Node& node, const detail::NodeState& state) {
  const auto edge = [this](std::string_view word, const detail::Buffer& buffer) {
    if (buffer.next)
      line(word, bound(buffer.keys.begin), bound(buffer.keys.end), buffer.next->id());
  };
  line("state", node.id());
  for (const detail::MemtablePtr& memtable : state.memtables) {
    line("layer");
    for (std::size_t i = 0; i < memtable->array.published(); ++i)
      copy(memtable->array[i].decoded());
  }
  for (const detail::Buffer& buffer : state.buffers) {
    for (const detail::TierPtr& layer : buffer.tiers) tier(*layer);
    edge("edge", buffer);
  }
  edge("link", state.link);
}

}  // namespace mckv::test

namespace mckv::detail::trace {

Indivisible::Indivisible() { test::recording.lock(); }
Indivisible::~Indivisible() { test::recording.unlock(); }

}  // namespace mckv::detail::trace
