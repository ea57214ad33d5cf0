// JSON objects, one to a line or in an array. json_object.h says what the fields of one mean.
#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <utility>

#include "base/console.h"
#include "base/text.h"
#include "base/times.h"
#include "formats/field.h"
#include "formats/format.h"
#include "formats/json_object.h"
#include "formats/json_text.h"

namespace mckv::cli {
namespace {

// Finds the objects that are records: at the top, in an array there, or in an array that an object
// wraps.
class JsonReader {
 public:
  JsonReader(Input& input, const ReadOptions& options, const Sink& sink)
      : input_(input),
        objects_(input, options, sink),
        path_(options.records_field),
        other_(input, other_part) {}

  void read() {
    input_.skip_comments_and(white_space);
    if (!path_ && input_.peek().starts_with('{')) read_first_object();
    for (skip_separators(); !input_.at_end(); skip_separators()) {
      if (input_.peek().starts_with('[')) {
        read_json_elements(input_, [this] { read_object(); });
      } else {
        read_object();
      }
    }
    objects_.note();
  }

 private:
  void skip_separators() { input_.skip_comments_and(" \t\r\n,"); }

  void read_records() {
    read_json_elements(input_, [this] { objects_.read(); });
  }

  void read_first_object() {
    auto array = objects_.read_or_unwrap();
    if (!array) return;
    input_.note(fmt::format("the records were taken from the array {}", quote(array->name)));
    path_ = array->name;
    const std::uint64_t line = input_.line();
    input_.put_back(std::move(array->text), array->line);
    read_records();
    input_.put_back({}, line);
  }

  void read_object() {
    if (!path_) return objects_.read();
    objects_.require_object();
    const std::uint64_t line = input_.line();
    FieldNames names;
    if (read_wrapper(0, names)) return;
    input_.fail_at(line,
                   fmt::format("no field is named {}{}\nName the array of records with --records.",
                               quote(*path_), names.after("; it has ")));
  }

  // Reads the object that the first `matched_bytes` of the path lead to. False if the rest of the
  // path leads nowhere.
  bool read_wrapper(std::size_t matched_bytes, FieldNames& names) {
    const std::string_view rest = std::string_view(*path_).substr(matched_bytes);
    bool found = false;
    read_json_fields(input_, [&](std::string_view name) {
      names.add(path_->substr(0, matched_bytes).append(name));
      const bool is_array = input_.peek().starts_with('[');
      if (name == rest) {
        if (!is_array) fail_on_other_than_array();
        read_records();
        found = true;
      } else if (rest.starts_with(std::string(name) + '.') && input_.peek().starts_with('{')) {
        found |= read_wrapper(matched_bytes + name.size() + 1, names);
      } else if (is_array) {  // One element at a time, so that it may be of any length.
        read_json_elements(input_, [this] { read_json_value(input_, other_); });
      } else {
        read_json_value(input_, other_);
      }
    });
    return found;
  }

  [[noreturn]] void fail_on_other_than_array() {
    input_.fail(fmt::format("the field {} is not an array of records{}", quote(*path_),
                            input_.peek().starts_with('{')
                                ? "\nName an array within it as --records OUTER.INNER."
                                : ""));
  }

  Input& input_;
  ObjectReader objects_;
  std::optional<std::string> path_;  // To the array of records, in each object at the top.
  Field other_;
};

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
  JsonReader(input, options, sink).read();
}

void write_json_change(const BatchEntry& change) {
  constexpr std::array kinds{"put", "erase", "erase_range"};
  print_json_field("{", "op", kinds.at(static_cast<std::size_t>(change.kind)));
  if (!change.keyspace.empty()) print_json_field(",", keyspace_field, change.keyspace);
  print_json_field(",", key_part.name, change.key);
  if (change.kind == BatchEntry::Kind::put) print_json_field(",", value_part.name, change.value);
  if (change.expires != Time::max())
    print_json_field(",", expiry_field, format_time(change.expires));
  if (change.end) print_json_field(",", "end", *change.end);
  print("}\n");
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
