// The pieces of JSON text, read from an input. nlohmann's parser keeps two copies of a token, and
// six bytes for an escape, before it hands any over. These stop at a field's limit with one copy.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

#include "base/text.h"
#include "formats/field.h"
#include "formats/input.h"

namespace mckv::cli {

/// A value that is passed over.
inline constexpr Part other_part = {"field", max_value_bytes};

/// Fails on the input with "not valid JSON" and the cause.
[[noreturn]] void fail_on_json(const Input& input, std::string_view cause);

/// Replaces `field` with the bytes that the next string spells. The input must be at its quote.
void read_json_string(Input& input, Field& field);

/// Replaces `field` with the next number, literal, object or array, as it is written. Numbers
/// include `NaN`, `Infinity` and `-Infinity`, which Python writes.
void read_json_verbatim(Input& input, Field& field);

/// Whichever of those two fits the next value. True if it is `null`.
bool read_json_value(Input& input, Field& field);

/// Reads the object whose brace is next, and gives the number of its fields. `read_value` must pass
/// the value of the field that it is told of.
std::size_t read_json_fields(Input& input,
                             const std::function<void(std::string_view name)>& read_value);

/// Reads the array whose bracket is next. `read_element` must pass one element.
void read_json_elements(Input& input, const std::function<void()>& read_element);

/// The first few of some fields' names, for a message.
class FieldNames {
 public:
  void add(std::string_view name) {
    constexpr std::size_t enough_bytes = 200;
    if (text_.size() < enough_bytes) text_ += (text_.empty() ? "" : ", ") + quote(name);
  }
  /// The names after `lead`, or nothing if there are none.
  [[nodiscard]] std::string after(std::string_view lead) const {
    return text_.empty() ? "" : std::string(lead) + text_;
  }
  void clear() { text_.clear(); }

 private:
  std::string text_;
};

}  // namespace mckv::cli
