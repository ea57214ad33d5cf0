#pragma once

#include <iconv.h>

#include <memory>
#include <string>
#include <string_view>

#include "formats/source.h"

namespace mckv::cli {

/// Turns a source into UTF-8, with no byte-order mark. It never guesses a code page.
class Decoder {
 public:
  /// `encoding` is a name that iconv knows, or "bytes" for no decoding. A byte-order mark overrules
  /// any but "bytes". With neither, the source must be UTF-8, or UTF-16 that starts in ASCII.
  Decoder(Source& source, std::string encoding);

  /// Appends some more to `text`. False at the end, or on reaching bytes that cannot be decoded.
  bool read(std::string& text);
  /// Why `read` stopped short of the end, and what to do about it; otherwise empty.
  [[nodiscard]] const std::string& problem() const { return problem_; }

 private:
  struct Close {
    void operator()(iconv_t converter) const { iconv_close(converter); }
  };

  Source& source_;
  std::string encoding_;
  std::unique_ptr<void, Close> converter_;  // Null for "bytes".
  std::string raw_;                         // Read and not yet decoded.
  bool at_start_ = true;
  bool has_mark_ = false;
  std::string problem_;
};

}  // namespace mckv::cli
