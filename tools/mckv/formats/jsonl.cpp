// JSON objects, one to a line or in one array. JSON strings hold only Unicode, so other bytes go in
// a field whose name ends in `_hex`.
#include <fmt/core.h>

#include <array>
#include <iterator>
#include <nlohmann/json.hpp>
#include <utility>

#include "base/console.h"
#include "base/text.h"
#include "formats/field.h"
#include "formats/format.h"

namespace mckv::cli {
namespace {

using Json = nlohmann::json;

constexpr Part other_part = {"field", max_value_bytes};
constexpr Part name_part = {"name of a field", max_key_bytes};

// Hands the input to the parser byte by byte. The parser keeps a whole token in memory, so this
// is where one that passes a limit is stopped.
class Feed {
 public:
  struct Iterator {
    using iterator_category = std::input_iterator_tag;
    using value_type = char;
    using difference_type = std::ptrdiff_t;
    using pointer = const char*;
    using reference = char;

    char operator*() const { return feed->window_[feed->fed_bytes_]; }
    Iterator& operator++() {
      feed->advance();
      return *this;
    }
    bool operator==(const Iterator& /*end*/) const { return feed->at_end(); }

    Feed* feed;
  };

  explicit Feed(Input& input) : input_(input) {}

  /// What follows may spell one `part`, with `spelling_bytes` for each of its bytes.
  void expect(Part part, std::size_t spelling_bytes = 1) {
    constexpr std::size_t punctuation_bytes = 4096;
    part_ = part;
    allowance_bytes_ = spelling_bytes * part.max_bytes + punctuation_bytes;
  }
  /// Passes, in the input, what the parser has read. Call it before using the input again.
  void settle() {
    input_.consume(std::exchange(fed_bytes_, 0));
    window_ = {};
  }
  /// While this is set it collects the text as written.
  std::optional<std::string> copy;

 private:
  bool at_end() {
    if (fed_bytes_ < window_.size()) return false;
    settle();
    window_ = input_.peek();
    return window_.empty();
  }

  void advance() {
    const char byte = window_[fed_bytes_++];
    if (copy) *copy += byte;
    // An escape is charged as the one byte that it spells at least.
    if (escape_bytes_ > 0 && !copy) {
      escape_bytes_ = byte == 'u' && escape_bytes_ == 1 ? 4 : escape_bytes_ - 1;
      return;
    }
    escape_bytes_ = byte == '\\' && !copy ? 1 : 0;
    if (allowance_bytes_-- == 0) refuse();
  }

  [[noreturn]] void refuse() {
    settle();
    input_.fail(part_.too_long());
  }

  Input& input_;
  std::string_view window_;
  std::size_t fed_bytes_ = 0;  // Of the window.
  Part part_ = name_part;
  std::size_t allowance_bytes_ = 0;
  int escape_bytes_ = 0;  // Still to come.
};

// The field that holds the key, or the value.
struct Wanted {
  enum class Match : std::uint8_t { none, other_case, exact };

  Wanted(Part wanted, const std::optional<std::string>& chosen)
      : part(wanted), name(chosen.value_or(std::string(wanted.name))), folded(fold(name)) {}

  Part part;
  std::string name;
  std::u32string folded;
  Match found = Match::none;
  bool reading = false;
  bool in_hex = false;
  std::string bytes;
};

// Picks the key and the value out of one object, as nlohmann's SAX events arrive. A number, an
// object or an array is kept as it is written.
class ObjectReader {
 public:
  ObjectReader(Input& input, const ReadOptions& options)
      : input_(input),
        feed_(input),
        wanted_{Wanted(key_part, options.key_column), Wanted(value_part, options.value_column)} {}

  void read(const Sink& sink) {
    if (!input_.peek().starts_with('{')) {
      input_.fail(fmt::format("expected a JSON object, but here is {}{}", quote(input_.peek_line()),
                              line_ == 0 ? "\nPass --skip N to pass over a title." : ""));
    }
    line_ = input_.line();
    names_.clear();
    for (Wanted& wanted : wanted_) wanted.found = Wanted::Match::none;
    feed_.expect(name_part);
    Json::sax_parse(Feed::Iterator{&feed_}, Feed::Iterator{&feed_}, this,
                    Json::input_format_t::json, /*strict=*/false);
    feed_.settle();
    for (const Wanted& wanted : wanted_) {
      if (wanted.found != Wanted::Match::none) continue;
      fail(fmt::format("no field is named {}{}\nName the field with --{}.", quote(wanted.name),
                       names_, wanted.part.name));
    }
    sink(wanted_[0].bytes, wanted_[1].bytes);
  }

  bool key(const std::string& name) {
    if (depth_ != 1) return true;
    if (names_.size() < 200) names_ += (names_.empty() ? "; it has " : ", ") + quote(name, 30);
    feed_.expect(other_part);
    const std::u32string folded = fold(name);
    for (Wanted& wanted : wanted_) {
      const bool in_hex = name.ends_with("_hex") && name == wanted.name + "_hex";
      auto match = folded == wanted.folded ? Wanted::Match::other_case : Wanted::Match::none;
      if (in_hex || name == wanted.name) match = Wanted::Match::exact;
      if (match != Wanted::Match::none && match == wanted.found) {
        fail("more than one field is named " + quote(wanted.name));
      }
      wanted.reading = match > wanted.found;
      if (!wanted.reading) continue;
      wanted.found = match;
      wanted.in_hex = in_hex;
      feed_.expect(wanted.part, in_hex ? 2 : 1);
    }
    return true;
  }

  bool null() {
    for (const Wanted& wanted : wanted_) {
      if (depth_ == 1 && wanted.reading) {
        fail(fmt::format("the {} is null; an empty one is written \"\"", wanted.part.name));
      }
    }
    return string({});
  }
  bool string(std::string_view text) {
    if (depth_ != 1) return true;
    for (Wanted& wanted : wanted_) {
      if (wanted.reading) keep(wanted, text);
    }
    feed_.expect(name_part);
    return true;
  }
  bool boolean(bool truth) { return string(truth ? "true" : "false"); }
  // Only a number with a minus sign comes here.
  bool number_integer(std::int64_t number) {
    return string(number == 0 ? "-0" : std::to_string(number));
  }
  bool number_unsigned(std::uint64_t number) { return string(std::to_string(number)); }
  bool number_float(double /*number*/, const std::string& text) { return string(text); }
  static bool binary(const Json::binary_t& /*bytes*/) { return false; }  // Not in JSON text.
  bool start_object(std::size_t /*size*/) { return open("{"); }
  bool start_array(std::size_t /*size*/) { return open("["); }
  bool end_object() { return close(); }
  bool end_array() { return close(); }

  bool parse_error(std::size_t /*offset*/, const std::string& /*token*/,
                   const Json::exception& error) {
    // Leave out nlohmann's position, which counts from this object, and its copy of the token.
    std::string_view cause = error.what();
    const std::size_t dash = cause.find(" - ");
    cause.remove_prefix(dash != std::string_view::npos ? dash + 3 : cause.find(' ') + 1);
    fail(fmt::format("not valid JSON: {}",
                     cause.substr(0, cause.find("; last read")).substr(0, 200)));
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const { input_.fail_at(line_, cause); }

  void keep(Wanted& wanted, std::string_view text) const {
    if (!wanted.in_hex) {
      wanted.bytes = text;
    } else if (auto bytes = from_hex(text)) {
      wanted.bytes = std::move(*bytes);
    } else {
      fail(fmt::format("{}_hex is not pairs of hex digits", wanted.name));
    }
    if (wanted.bytes.size() > wanted.part.max_bytes) fail(wanted.part.too_long());
  }

  bool open(const char* bracket) {
    if (++depth_ == 2) feed_.copy = bracket;
    return true;
  }
  bool close() {
    if (--depth_ != 1) return true;
    return string(std::exchange(feed_.copy, std::nullopt).value_or(""));
  }

  Input& input_;
  Feed feed_;
  std::array<Wanted, 2> wanted_;
  std::uint64_t line_ = 0;
  std::size_t depth_ = 0;
  std::string names_;  // The object's first fields, for a message.
};

void read_array(Input& input, ObjectReader& reader, const Sink& sink) {
  for (input.skip_any(white_space); !input.take("]"); input.skip_any(white_space)) {
    if (input.at_end()) input.fail("the array is never closed, so the file was cut short");
    reader.read(sink);
    input.skip_any(" \t\r\n,");
  }
}

// As within a JSON string's quotes.
std::string to_json_text(std::string_view text) {
  // Unless it keeps to ASCII, nlohmann leaves DEL, C1 controls and direction overrides as they are.
  const std::string quoted = Json(text).dump(-1, ' ', /*ensure_ascii=*/!is_plain(text));
  return quoted.substr(1, quoted.size() - 2);
}

void print_json_field(std::string_view name, std::string_view bytes) {
  const bool in_hex = !is_utf8(bytes);
  print(fmt::format(R"("{}{}":")", name, in_hex ? "_hex" : ""));
  print_as(in_hex ? to_hex : to_json_text, bytes);
  print("\"");
}

}  // namespace

void read_jsonl(Input& input, const ReadOptions& options, const Sink& sink) {
  ObjectReader reader(input, options);
  for (input.skip_any(white_space); !input.at_end(); input.skip_any(" \t\r\n,")) {
    if (input.take("[")) {
      read_array(input, reader, sink);
    } else {
      reader.read(sink);
    }
  }
}

void write_jsonl(const Records& records) {
  records([](std::string_view key, std::string_view value) {
    print("{");
    print_json_field(key_part.name, key);
    print(",");
    print_json_field(value_part.name, value);
    print("}\n");
  });
}

}  // namespace mckv::cli
