#include "pool/pages.h"

namespace mckv::detail {

Pages::Pages(const Storage& storage, const std::vector<Extent>& extents) {
  pieces_.reserve(extents.size());
  for (const Extent& extent : extents) {
    pieces_.push_back({extent, storage.resolve(extent), size_bytes()});
  }
}

void Pages::will_read(const Storage& storage, std::size_t offset,
                      std::size_t size_bytes) const noexcept {
  if (offset >= this->size_bytes()) return;
  for_each(offset, std::min(size_bytes, this->size_bytes() - offset),
           [&](const char* from, std::size_t part) {
             storage.will_read({from, part});
           });
}

std::string_view Pages::read(std::size_t offset, std::size_t size_bytes,
                             std::string& scratch) const {
  std::string_view whole;
  scratch.clear();
  for_each(offset, size_bytes, [&](const char* from, std::size_t part) {
    if (part == size_bytes) {
      whole = {from, part};
    } else {
      scratch.reserve(size_bytes);
      whole = scratch.append(from, part);
    }
  });
  return whole;
}

void Pages::collect(std::vector<std::string_view>& ranges, std::size_t offset,
                    std::size_t size_bytes) const {
  for_each(offset, std::min(size_bytes, this->size_bytes() - offset),
           [&](const char* from, std::size_t part) { ranges.emplace_back(from, part); });
}

std::vector<Extent> Pages::extents() const {
  std::vector<Extent> extents(pieces_.size());
  std::ranges::transform(pieces_, extents.begin(), &Piece::extent);
  return extents;
}

void Pages::encode(Encoder& encoder, const std::vector<Extent>& extents) {
  encoder.number(extents.size());
  for (const Extent& extent : extents) {
    encoder.number(extent.region);
    encoder.number(extent.page);
    encoder.number(extent.pages);
  }
}

std::vector<Extent> Pages::decode(Decoder& decoder) {
  std::vector<Extent> extents(decoder.count());
  decoder.require(!extents.empty());
  for (Extent& extent : extents)
    extent = {decoder.number32(), decoder.number32(), decoder.number32()};
  return extents;
}

}  // namespace mckv::detail
