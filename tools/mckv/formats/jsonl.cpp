// JSON objects, one to a line or in one array. JSON strings hold only Unicode, so other bytes go in
// a field whose name ends in `_hex`. An object may also have a `_keyspace` and `_expires`, and one
// with only a `_keyspace` stands for an empty keyspace. The underscore keeps these two apart from
// other programs' fields, such as a cookie's `expires`.
#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <utility>
#include <vector>

#include "base/console.h"
#include "base/text.h"
#include "base/times.h"
#include "formats/field.h"
#include "formats/format.h"
#include "formats/json_text.h"

namespace mckv::cli {
namespace {

constexpr Part other_part = {"field", max_value_bytes};
constexpr Part name_part = {"name of a field", max_key_bytes};
constexpr std::string_view keyspace_field = "_keyspace";
constexpr std::string_view expiry_field = "_expires";

// A field that means something to `load`.
struct Wanted {
  enum class Match : std::uint8_t { none, other_case, exact };

  Wanted(Input& input, Part wanted, std::string_view its_name)
      : part(wanted), name(its_name), folded(fold(name)), text(input, wanted) {}

  [[nodiscard]] bool is_found() const { return found != Match::none; }

  Part part;
  std::string name;
  std::u32string folded;
  Match found = Match::none;
  bool in_hex = false;
  bool is_null = false;
  Field text;
};

// Picks a record out of each object. A number, an object or an array is kept as it is written.
class ObjectReader {
 public:
  ObjectReader(Input& input, const ReadOptions& options, const Sink& sink)
      : input_(input),
        options_(options),
        sink_(sink),
        key_(input, key_part, options.key_column.value_or("key")),
        value_(input, value_part, options.value_column.value_or("value")),
        keyspace_(input, keyspace_part, keyspace_field),
        expiry_(input, other_part, expiry_field),
        name_(input, name_part),
        other_(input, other_part) {
    if (!options.whole_record) wanted_.push_back(&value_);
  }

  void read() {
    if (!input_.peek().starts_with('{')) {
      input_.fail(fmt::format("expected a JSON object, but here is {}{}", quote(input_.peek_line()),
                              line_ == 0 ? "\nPass --skip N to pass over a title." : ""));
    }
    line_ = input_.line();
    names_.clear();
    for (Wanted* wanted : wanted_) wanted->found = Wanted::Match::none;
    if (options_.whole_record) {
      value_.text.clear();
      input_.copy_to([this](std::string_view text) { value_.text.append(text); });
    }
    const std::size_t fields = read_fields();
    input_.copy_to({});

    const std::string_view keyspace = keyspace_.is_found() ? keyspace_.text.bytes() : "";
    if (fields == 1 && keyspace_.is_found()) return enter(keyspace);
    require_field(key_);
    if (!options_.whole_record) require_field(value_);
    const Record record = {key_.text.bytes(), value_.text.bytes(), expiry()};
    if (keyspace != entered_) enter(keyspace);
    sink_.take(record);
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const { input_.fail_at(line_, cause); }

  // Passes `mark`, and the white space before it, if it comes next.
  bool take_mark(std::string_view mark) {
    input_.skip_any(white_space);
    return input_.take(mark);
  }

  [[noreturn]] void fail_to_find(std::string_view expected) {
    fail(fmt::format("not valid JSON: expected {}, but {}", expected,
                     input_.at_end() ? "the file ends" : "here is " + quote(input_.peek_line())));
  }

  std::size_t read_fields() {
    input_.consume(1);
    if (take_mark("}")) return 0;
    std::size_t fields = 0;
    do {
      input_.skip_any(white_space);
      if (!input_.peek().starts_with('"')) fail_to_find("the name of a field");
      read_json_string(input_, name_);
      if (!take_mark(":")) fail_to_find("a colon");
      input_.skip_any(white_space);
      read_field(name_.bytes());
      ++fields;
    } while (take_mark(","));
    if (!input_.take("}")) fail_to_find("a comma or a closing brace");
    return fields;
  }

  void read_field(std::string_view name) {
    if (names_.size() < 200) names_ += (names_.empty() ? "; it has " : ", ") + quote(name, 30);
    const std::u32string folded = fold(name);
    Wanted* first = nullptr;
    for (Wanted* wanted : wanted_) {
      if (!claims(*wanted, name, folded)) continue;
      if (first == nullptr) {
        read_wanted(*(first = wanted));
      } else {  // --key and --value name the same field.
        wanted->text.clear();
        wanted->text.append(first->text.bytes());
      }
    }
    if (first != nullptr) return;
    note_if_near_miss(name);
    read_any(other_);
  }

  bool claims(Wanted& wanted, std::string_view name, const std::u32string& folded) const {
    const bool in_hex = name.ends_with("_hex") && name == wanted.name + "_hex";
    auto match = folded == wanted.folded ? Wanted::Match::other_case : Wanted::Match::none;
    if (in_hex || name == wanted.name) match = Wanted::Match::exact;
    if (match != Wanted::Match::none && match == wanted.found) {
      fail("more than one field is named " + quote(wanted.name));
    }
    if (match <= wanted.found) return false;
    wanted.found = match;
    wanted.in_hex = in_hex;
    return true;
  }

  // True for a null.
  bool read_any(Field& field) {
    const bool is_string = input_.peek().starts_with('"');
    (is_string ? read_json_string : read_json_verbatim)(input_, field);
    return !is_string && field.bytes() == "null";
  }

  void read_wanted(Wanted& wanted) {
    wanted.text.spell_in_hex(wanted.in_hex);
    wanted.is_null = read_any(wanted.text);
    if (wanted.is_null && (&wanted == &key_ || &wanted == &value_)) {
      fail(fmt::format("the {} is null; an empty one is written \"\"", wanted.part.name));
    }
    if (wanted.is_null) wanted.text.clear();
    if (wanted.in_hex && !wanted.text.decode_hex()) {
      fail(fmt::format("{}_hex is not pairs of hex digits", wanted.name));
    }
  }

  void require_field(const Wanted& wanted) const {
    if (wanted.is_found()) return;
    fail(fmt::format("no field is named {}{}\nName the field with --{}{}.", quote(wanted.name),
                     names_, wanted.part.name,
                     &wanted == &value_ ? ", or store the object with --whole-record" : ""));
  }

  [[nodiscard]] std::optional<Time> expiry() const {
    if (!expiry_.is_found() || expiry_.is_null) return {};
    const auto time = parse_time(expiry_.text.bytes());
    if (!time) {
      fail(
          fmt::format("the field {} holds {}, which is not a time such as \"2030-01-31T12:00:00Z\" "
                      "within the years 1678 to 2261",
                      quote(expiry_field), quote(expiry_.text.bytes())));
    }
    return time;
  }

  void enter(std::string_view keyspace) {
    entered_ = keyspace;
    sink_.enter(keyspace);
  }

  void note_if_near_miss(std::string_view name) {
    if (noted_ || options_.picks_columns()) return;
    if (name != keyspace_field.substr(1) && name != expiry_field.substr(1)) return;
    input_.note(
        fmt::format(R"(the field "{0}" was passed over; name it "_{0}" if it should count)", name));
    noted_ = true;
  }

  Input& input_;
  const ReadOptions& options_;
  const Sink& sink_;
  Wanted key_;
  Wanted value_;
  Wanted keyspace_;
  Wanted expiry_;
  std::vector<Wanted*> wanted_ = {&key_, &keyspace_, &expiry_};
  Field name_;
  Field other_;
  std::uint64_t line_ = 0;
  std::string names_;  // The object's first fields, for a message.
  std::string entered_;
  bool noted_ = false;
};

void read_array(Input& input, ObjectReader& reader) {
  for (input.skip_any(white_space); !input.take("]"); input.skip_any(white_space)) {
    if (input.at_end()) input.fail("the array is never closed, so the file was cut short");
    reader.read();
    input.skip_any(" \t\r\n,");
  }
}

// As within a JSON string's quotes.
std::string to_json_text(std::string_view text) {
  // Unless it keeps to ASCII, nlohmann leaves DEL, C1 controls and direction overrides as they are.
  const std::string quoted = nlohmann::json(text).dump(-1, ' ', /*ensure_ascii=*/!is_plain(text));
  return quoted.substr(1, quoted.size() - 2);
}

void print_json_field(std::string_view before, std::string_view name, std::string_view bytes) {
  const bool in_hex = !is_utf8(bytes);
  print(fmt::format(R"({}"{}{}":")", before, name, in_hex ? "_hex" : ""));
  print_as(in_hex ? to_hex : to_json_text, bytes);
  print("\"");
}

}  // namespace

void read_jsonl(Input& input, const ReadOptions& options, const Sink& sink) {
  ObjectReader reader(input, options, sink);
  for (input.skip_any(white_space); !input.at_end(); input.skip_any(" \t\r\n,")) {
    if (input.take("[")) {
      read_array(input, reader);
    } else {
      reader.read();
    }
  }
}

void write_jsonl(const Records& records) {
  std::string keyspace;
  bool has_records = false;
  const auto leave = [&] {
    if (std::exchange(has_records, false) || keyspace.empty()) return;
    print_json_field("{", keyspace_field, keyspace);
    print("}\n");
  };
  const auto take = [&](const Record& record) {
    has_records = true;
    if (!keyspace.empty()) print_json_field("{", keyspace_field, keyspace);
    print_json_field(keyspace.empty() ? "{" : ",", key_part.name, record.key);
    print_json_field(",", value_part.name, record.value);
    if (record.expires) print_json_field(",", expiry_field, format_time(*record.expires));
    print("}\n");
  };
  records({take, [&](std::string_view name) {
             leave();
             keyspace = name;
           }});
  leave();
}

}  // namespace mckv::cli
