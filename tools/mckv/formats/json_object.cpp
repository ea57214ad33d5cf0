#include "formats/json_object.h"

#include <fmt/core.h>

#include "base/text.h"
#include "base/times.h"

namespace mckv::cli {
namespace {

constexpr Part array_part = {"field", max_value_bytes,
                             "\nIf it is the array of records, name it with --records."};

// The first byte of an array's first element, or its closing bracket.
char first_within(std::string_view array) { return trim(array.substr(1)).front(); }

}  // namespace

ObjectReader::ObjectReader(Input& input, const ReadOptions& options, const Sink& sink)
    : input_(input),
      options_(options),
      sink_(sink),
      key_(input, key_part, options.key_column.value_or("key")),
      value_(input, value_part, options.value_column.value_or("value")),
      keyspace_(input, keyspace_part, keyspace_field),
      expiry_(input, other_part, expiry_field),
      other_(input, other_part) {
  if (!options.whole_record) wanted_.push_back(&value_);
}

void ObjectReader::require_object() {
  if (input_.peek().starts_with('{')) return;
  const bool may_be_title = line_ == 0 && input_.at_line_start();
  input_.fail(fmt::format("expected a JSON object, but here is {}{}", quote(input_.peek_line()),
                          may_be_title ? "\nPass --skip N to pass over a title." : ""));
}

void ObjectReader::read() {
  read_fields(nullptr);
  give_record();
}

std::optional<ObjectReader::Array> ObjectReader::read_or_unwrap() {
  Survey survey;
  read_fields(&survey);
  const bool has_value = options_.whole_record || options_.ragged || value_.is_found();
  const bool has_objects = !survey.array_of_objects.empty();
  if (key_.has_text() && has_value) {
    unread_array_ = survey.array_of_objects;
  } else if (survey.arrays == 1 && (has_objects || is_last_and_empty(survey.last_array))) {
    first_advice_ =
        fmt::format("\nThis object is in the array {}{}.", quote(survey.last_array.name),
                    fields_ > 1 ? names_.after(" of one that has ") : "");
    return std::move(survey.last_array);
  } else if (survey.arrays > 1) {
    first_advice_ =
        fmt::format("\nIf the records are in one of its arrays{}, name that with --records.",
                    survey.array_names.after(", "));
  } else if (survey.has_object) {
    first_advice_ =
        "\nIf the records are in an array further in, name it as --records OUTER.INNER.";
  }
  give_record();
  return {};
}

// With more objects to come, an empty array is no sign that the first only wraps it.
bool ObjectReader::is_last_and_empty(const Array& array) {
  if (first_within(array.text) != ']') return false;
  input_.skip_comments_and(white_space);
  return input_.at_end();
}

void ObjectReader::note() {
  valueless_.note(input_, "with no value", "loaded with an empty one");
  if (records_ != 1 || unread_array_.empty()) return;
  input_.note(
      fmt::format("its one object was loaded as a record; if the records are in its array "
                  "{}, name that with --records",
                  unread_array_));
}

void ObjectReader::read_fields(Survey* survey) {
  require_object();
  line_ = input_.line();
  names_.clear();
  for (Wanted* wanted : wanted_) wanted->found = Wanted::Match::none;
  value_.text.clear();
  if (options_.whole_record) {
    input_.copy_to([this](std::string_view text) { value_.text.append(text); });
  }
  fields_ = read_json_fields(input_, [this, survey](std::string_view name) {
    names_.add(name);
    if (read_if_wanted(name)) return;
    note_if_near_miss(name);
    if (survey != nullptr) return read_surveyed(name, *survey);
    read_json_value(input_, other_);
  });
  input_.copy_to({});
}

bool ObjectReader::read_if_wanted(std::string_view name) {
  const std::u32string folded = fold(name);
  Wanted* first = nullptr;
  for (Wanted* wanted : wanted_) {
    if (!claims(*wanted, name, folded)) continue;
    if (first == nullptr) {
      read_wanted(*(first = wanted));
    } else {  // --key and --value name the same field.
      wanted->is_null = first->is_null;
      wanted->text.clear();
      wanted->text.append(first->text.bytes());
    }
  }
  return first != nullptr;
}

bool ObjectReader::claims(Wanted& wanted, std::string_view name,
                          const std::u32string& folded) const {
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

void ObjectReader::read_wanted(Wanted& wanted) {
  wanted.text.spell_in_hex(wanted.in_hex);
  wanted.is_null = read_json_value(input_, wanted.text);
  if (wanted.is_null) wanted.text.clear();
  if (wanted.in_hex && !wanted.text.decode_hex()) {
    fail(fmt::format("{}_hex is not pairs of hex digits", wanted.name));
  }
}

void ObjectReader::read_surveyed(std::string_view name, Survey& survey) {
  if (!input_.peek().starts_with('[')) {
    survey.has_object |= input_.peek().starts_with('{');
    read_json_value(input_, other_);
    return;
  }
  survey.last_array = {std::string(name), "", input_.line()};
  Field array(input_, array_part);
  read_json_verbatim(input_, array);
  if (first_within(array.bytes()) == '{') survey.array_of_objects = quote(name);
  survey.last_array.text = array.release();
  survey.array_names.add(name);
  ++survey.arrays;
}

void ObjectReader::note_if_near_miss(std::string_view name) {
  if (noted_ || options_.picks_columns()) return;
  if (name != keyspace_field.substr(1) && name != expiry_field.substr(1)) return;
  input_.note(
      fmt::format(R"(the field "{0}" was passed over; name it "_{0}" if it should count)", name));
  noted_ = true;
}

void ObjectReader::give_record() {
  const std::string_view keyspace = keyspace_.is_found() ? keyspace_.text.bytes() : "";
  if (fields_ == 1 && keyspace_.is_found()) return enter(keyspace);
  require_field(key_);
  if (!options_.whole_record && !value_.has_text()) {
    if (!options_.ragged) require_field(value_);
    valueless_.add(line_);
  }
  const Record record = {key_.text.bytes(), value_.text.bytes(), expiry()};
  if (keyspace != entered_) enter(keyspace);
  sink_.take(record);
  ++records_;
}

void ObjectReader::require_field(const Wanted& wanted) const {
  if (wanted.has_text()) return;
  const bool is_value = &wanted == &value_;
  const std::string_view ragged_advice = is_value ? "\nPass --ragged to load it as empty." : "";
  if (wanted.is_found()) {
    fail(fmt::format("the {} is null; an empty one is written \"\"{}{}", wanted.part.name,
                     ragged_advice, records_ == 0 ? first_advice_ : ""));
  }
  fail(fmt::format("no field is named {}{}\nName the field with --{}{}.{}", quote(wanted.name),
                   names_.after("; it has "), wanted.part.name,
                   is_value ? ", or store the object with --whole-record" : "",
                   records_ == 0 ? first_advice_ : ragged_advice));
}

std::optional<Time> ObjectReader::expiry() const {
  if (!expiry_.has_text()) return {};
  const auto time = parse_time(expiry_.text.bytes());
  if (!time) {
    fail(
        fmt::format("the field {} holds {}, which is not a time such as \"2030-01-31T12:00:00Z\" "
                    "within the years 1678 to 2261",
                    quote(expiry_field), quote(expiry_.text.bytes())));
  }
  return time;
}

void ObjectReader::enter(std::string_view keyspace) {
  entered_ = keyspace;
  sink_.enter(keyspace);
}

}  // namespace mckv::cli
