#include "replica/coding.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace mckv::replica {
namespace {

constexpr std::size_t checksum_bytes = sizeof(std::uint64_t);

}  // namespace

void fail_malformed(const char* fault) {
  fail(Code::corruption, std::string("it is malformed: ") + fault);
}

std::uint64_t checksum_of(std::string_view bytes) {
  return XXH3_64bits(bytes.data(), bytes.size());
}

void seal_frame(std::string& bytes, std::size_t start) {
  const auto body_bytes = static_cast<std::uint32_t>(bytes.size() - start - frame_head_bytes);
  std::memcpy(&bytes[start + checksum_bytes], &body_bytes, sizeof body_bytes);
  const std::uint64_t checksum =
      checksum_of(std::string_view(bytes).substr(start + checksum_bytes));
  std::memcpy(&bytes[start], &checksum, sizeof checksum);
}

std::size_t frame_bytes(std::string_view bytes) {
  if (bytes.size() < frame_head_bytes) return frame_head_bytes;
  return frame_head_bytes + Input(bytes.substr(checksum_bytes)).next<std::uint32_t>();
}

std::optional<std::string_view> body_of_frame(std::string_view bytes) {
  const std::size_t size_bytes = frame_bytes(bytes);
  if (size_bytes > bytes.size()) return std::nullopt;
  Input frame(bytes.substr(0, size_bytes));
  const auto checksum = frame.next<std::uint64_t>();
  if (checksum != checksum_of(frame.rest())) return std::nullopt;
  return frame.rest().substr(sizeof(std::uint32_t));
}

}  // namespace mckv::replica
