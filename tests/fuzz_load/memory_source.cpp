#include "memory_source.h"

#include <algorithm>

#include "formats/source.h"

namespace mckv::cli {
namespace {

std::string_view offered;
std::size_t offered_piece_bytes = 0;

}  // namespace

void offer(std::string_view bytes, std::size_t piece_bytes) {
  offered = bytes;
  offered_piece_bytes = piece_bytes;
}

Source::Source(const std::string& path) : name_(path), descriptor_(-1) {}

Source::~Source() = default;

bool Source::read(std::string& bytes, std::size_t max_bytes) {
  const std::string_view piece =
      offered.substr(read_bytes_, std::min(max_bytes, offered_piece_bytes));
  bytes += piece;
  read_bytes_ += piece.size();
  return !piece.empty();
}

}  // namespace mckv::cli
