#include "formats/decoder.h"

#include <fmt/core.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <utility>

#include "base/failure.h"
#include "base/text.h"

namespace mckv::cli {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t chunk_bytes = std::size_t{64} << 10;
constexpr std::size_t signature_bytes = 4;
constexpr std::size_t max_growth = 4;  // From any encoding to UTF-8; a rare excess waits its turn.

struct Signature {
  std::string_view bytes;
  std::string_view meaning;
};

// The mark of UTF-32LE starts with that of UTF-16LE, so it comes first.
constexpr std::array<Signature, 5> byte_order_marks = {{{"\xef\xbb\xbf", "UTF-8"},
                                                        {"\xff\xfe\0\0"sv, "UTF-32LE"},
                                                        {"\0\0\xfe\xff"sv, "UTF-32BE"},
                                                        {"\xff\xfe", "UTF-16LE"},
                                                        {"\xfe\xff", "UTF-16BE"}}};

constexpr std::array<Signature, 3> containers = {
    {{"\x1f\x8b", "compressed with gzip; pipe it through zcat"},
     {"PK\x03\x04", "a zip archive or a workbook; unpack it, or save the sheet as CSV"},
     {"\xd0\xcf\x11\xe0", "a workbook; save the sheet as CSV"}}};

std::string_view unmarked_encoding(std::string_view start) {
  std::string zeros;
  for (const char byte : start.substr(0, signature_bytes)) zeros += byte == 0 ? '0' : 'x';
  if (zeros == "x0x0") return "UTF-16LE";
  return zeros == "0x0x" ? "UTF-16BE" : "UTF-8";
}

}  // namespace

Decoder::Decoder(Source& source, std::string encoding)
    : source_(source), encoding_(std::move(encoding)) {
  if (encoding_ == "bytes") return;
  while (raw_.size() < signature_bytes && source_.read(raw_, chunk_bytes)) {
  }
  for (const auto& [bytes, what] : containers) {
    if (raw_.starts_with(bytes)) {
      throw Failure(Exit::bad_input, fmt::format("{} is {}", source_.name(), what));
    }
  }
  for (const auto& [bytes, marked] : byte_order_marks) {
    if (!raw_.starts_with(bytes)) continue;
    raw_.erase(0, bytes.size());
    encoding_ = marked;
    has_mark_ = true;
    break;
  }
  if (encoding_.empty()) encoding_ = unmarked_encoding(raw_);
  iconv_t converter = iconv_open("UTF-8", encoding_.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw Failure(
        Exit::bad_input,
        fmt::format("--encoding: {} is unknown; `iconv -l` lists the encodings", quote(encoding_)));
  }
  converter_.reset(converter);
}

bool Decoder::read(std::string& text) {
  if (!converter_) return source_.read(text, chunk_bytes);
  // What was read for its signature must not wait for a pipe to give more.
  const bool more =
      (std::exchange(at_start_, false) && !raw_.empty()) || source_.read(raw_, chunk_bytes);
  const std::size_t old_size = text.size();
  char* from = raw_.data();
  std::size_t from_bytes = raw_.size();
  std::size_t room_bytes = max_growth * (from_bytes + 1);
  text.resize(old_size + room_bytes);
  char* to = &text[old_size];
  // With no input iconv gives up the character that some code pages hold back to combine.
  const bool stopped = iconv(converter_.get(), raw_.empty() ? nullptr : &from, &from_bytes, &to,
                             &room_bytes) == static_cast<std::size_t>(-1);
  const bool undecodable = stopped && (errno == EILSEQ || (errno == EINVAL && !more));
  text.resize(text.size() - room_bytes);
  raw_.erase(0, raw_.size() - from_bytes);
  if (!undecodable) return more || text.size() > old_size;
  problem_ = fmt::format(
      "the byte 0x{} is not valid {} here\n{}", to_hex(raw_.substr(0, 1)), encoding_,
      has_mark_ ? "The file's byte-order mark names that encoding, so mend this line."
                : "Name the file's encoding, such as --encoding windows-1252, or keep its bytes "
                  "as they are with --encoding bytes.");
  return false;
}

}  // namespace mckv::cli
