#include "formats/field.h"

#include <fmt/core.h>

#include "base/text.h"
#include "base/units.h"

namespace mckv::cli {
namespace {

constexpr std::size_t large_bytes = std::size_t{16} << 20;

}  // namespace

std::string Part::too_long() const {
  return fmt::format("the {} is longer than the limit of {} bytes ({}){}", name, grouped(max_bytes),
                     human_bytes(max_bytes), advice);
}

bool append_within(std::string& bytes, std::string_view piece, std::size_t max_bytes) {
  const std::size_t size = bytes.size() + piece.size();
  if (size > max_bytes) return false;
  // Growing by doubling would hold a large value twice. Reserved pages cost nothing until used.
  if (size > large_bytes) bytes.reserve(max_bytes);
  bytes += piece;
  return true;
}

void Field::append(std::string_view piece) {
  if (!append_within(bytes_, piece, max_bytes_)) input_.fail(part_.too_long());
}

void Field::append_until(std::string_view stops) {
  while (true) {
    const std::string_view text = input_.peek();
    const std::size_t size = span_until(text, stops);
    append(text.substr(0, size));
    input_.consume(size);
    if (size < text.size() || text.empty()) return;
  }
}

bool Field::decode_hex() {
  auto decoded = from_hex(bytes_);
  if (decoded) bytes_ = std::move(*decoded);
  return decoded.has_value();
}

void Field::append_hex() {
  while (true) {
    const std::string_view text = input_.peek(2);
    std::size_t size = span_until(text, white_space);
    if (size == 0) return;
    if (size == 1) input_.fail(fmt::format("the {} has an odd number of hex digits", part_.name));
    size -= size % 2;
    const auto piece = from_hex(text.substr(0, size));
    if (!piece) {
      input_.fail(fmt::format("the {} is not hex: {}", part_.name, quote(text.substr(0, size))));
    }
    append(*piece);
    input_.consume(size);
  }
}

}  // namespace mckv::cli
