// The pieces of JSON text, read from an input. nlohmann's parser keeps two copies of a token, and
// six bytes for an escape, before it hands any over. These stop at a field's limit with one copy.
#pragma once

#include "formats/field.h"
#include "formats/input.h"

namespace mckv::cli {

/// Fails on the input with "not valid JSON" and the cause.
[[noreturn]] void fail_on_json(const Input& input, std::string_view cause);

/// Replaces `field` with the bytes that the next string spells. The input must be at its quote.
void read_json_string(Input& input, Field& field);

/// Replaces `field` with the next number, literal, object or array, as it is written.
void read_json_verbatim(Input& input, Field& field);

}  // namespace mckv::cli
