// A record as a JSON object. JSON strings hold only Unicode, so other bytes go in a field whose
// name ends in `_hex`. An object may also have a `_keyspace` and `_expires`, and one with only a
// `_keyspace` stands for an empty keyspace. The underscore keeps these two apart from other
// programs' fields, such as a cookie's `expires`.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formats/field.h"
#include "formats/format.h"
#include "formats/json_text.h"
#include "formats/tally.h"

namespace mckv::cli {

inline constexpr std::string_view keyspace_field = "_keyspace";
inline constexpr std::string_view expiry_field = "_expires";

/// Picks a record out of each object. A number, an object or an array is kept as it is written.
class ObjectReader {
 public:
  /// A field that holds an array, as it is written.
  struct Array {
    std::string name;
    std::string text;
    std::uint64_t line = 0;
  };

  ObjectReader(Input& input, const ReadOptions& options, const Sink& sink);

  /// Fails unless an object comes next.
  void require_object();
  /// Gives the sink the record that the next object holds.
  void read();
  /// The same for a file's first object. If that is no record but has one array, which may hold
  /// records, it gives the array instead.
  std::optional<Array> read_or_unwrap();
  /// Leaves the input its remarks on all the objects.
  void note();

 private:
  /// A field that means something to `load`.
  struct Wanted {
    enum class Match : std::uint8_t { none, other_case, exact };

    Wanted(Input& input, Part wanted, std::string_view its_name)
        : part(wanted), name(its_name), folded(fold(name)), text(input, wanted) {}

    [[nodiscard]] bool is_found() const { return found != Match::none; }
    [[nodiscard]] bool has_text() const { return is_found() && !is_null; }

    Part part;
    std::string name;
    std::u32string folded;
    Match found = Match::none;
    bool in_hex = false;
    bool is_null = false;
    Field text;
  };

  /// The first object's fields that are not wanted.
  struct Survey {
    std::size_t arrays = 0;
    FieldNames array_names;
    Array last_array;
    std::string array_of_objects;  ///< The name of one, in quotes.
    bool has_object = false;
  };

  [[noreturn]] void fail(std::string_view cause) const { input_.fail_at(line_, cause); }
  void read_fields(Survey* survey);
  /// False, having read nothing, if the field is not wanted.
  bool read_if_wanted(std::string_view name);
  bool claims(Wanted& wanted, std::string_view name, const std::u32string& folded) const;
  void read_wanted(Wanted& wanted);
  void read_surveyed(std::string_view name, Survey& survey);
  bool is_last_and_empty(const Array& array);
  void note_if_near_miss(std::string_view name);
  void give_record();
  void require_field(const Wanted& wanted) const;
  [[nodiscard]] std::optional<Time> expiry() const;
  void enter(std::string_view keyspace);

  Input& input_;
  const ReadOptions& options_;
  const Sink& sink_;
  Wanted key_;
  Wanted value_;
  Wanted keyspace_;
  Wanted expiry_;
  std::vector<Wanted*> wanted_ = {&key_, &keyspace_, &expiry_};
  Field other_;
  std::uint64_t line_ = 0;
  std::size_t fields_ = 0;
  FieldNames names_;
  std::string entered_;
  std::uint64_t records_ = 0;
  std::string first_advice_;  // For a field that is missing before any record has had it.
  std::string unread_array_;  // In a first object that is a record, in quotes.
  Tally valueless_{"object"};
  bool noted_ = false;
};

}  // namespace mckv::cli
