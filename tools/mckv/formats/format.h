// The formats that `load` reads and `dump` writes. Each streams, in memory bounded by the largest
// record that the store takes, and each reads back exactly the bytes that it wrote.
#pragma once

#include <mckv/batch.h>

#include <mckv/options.h>

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace mckv::cli {

class Input;

/// The views last for the call that is given it.
struct Record {
  std::string_view key;
  std::string_view value;
  std::optional<Time> expires{};
};

/// Takes records. They are in the default keyspace until `enter` names another.
struct Sink {
  std::function<void(const Record&)> take;
  std::function<void(std::string_view keyspace)> enter = [](std::string_view) {};
};

/// Gives the same records, in the same order, each time that it is called: those of the default
/// keyspace first, and then each other keyspace once.
using Records = std::function<void(const Sink&)>;

/// What the user said about a file. Whatever is empty is taken from the file.
struct ReadOptions {
  std::string format;
  std::string encoding;
  std::optional<std::string> key_column;
  std::optional<std::string> value_column;
  std::optional<std::string> records_field;
  std::optional<char> delimiter;
  std::string comment_mark;
  std::uint64_t skip_lines = 0;
  bool whole_record = false;
  bool keep_spaces = false;
  bool ragged = false;
  bool mdb_escapes = false;
  bool mdb_main = false;
  /// The first database from `mdb_dump` keeps its name only if others follow. If that is not given
  /// here, the reader holds its records back until it knows.
  std::optional<bool> mdb_keeps_first_name;
  /// The last few of the comments that start the file, where a table may have its header.
  /// `read_records` fills this in.
  std::vector<std::string> top_comments;

  [[nodiscard]] bool picks_columns() const { return key_column || value_column || whole_record; }
};

// A reader throws `Failure` at the first bad record, and gives `sink` only records within the
// store's limits. A writer prints to standard output.
void read_tsv(Input& input, const ReadOptions& options, const Sink& sink);
void read_csv(Input& input, const ReadOptions& options, const Sink& sink);
void read_jsonl(Input& input, const ReadOptions& options, const Sink& sink);
void read_ldb(Input& input, const ReadOptions& options, const Sink& sink);
void read_mdb(Input& input, const ReadOptions& options, const Sink& sink);
void write_tsv(const Records& records);
void write_csv(const Records& records);
void write_jsonl(const Records& records);
/// One line of `mckv changes`.
void write_json_change(const BatchEntry& change);
void write_ldb(const Records& records);
void write_mdb(const Records& records);
/// One key, value or name as `write_tsv` spells it.
void print_tsv_field(std::string_view bytes);

struct Format {
  std::string_view name;
  void (*read)(Input&, const ReadOptions&, const Sink&);
  void (*write)(const Records&);
  bool holds_keyspaces = false;
  bool holds_expiry = false;
};

/// The first is what `scan` and `dump` write by default.
inline constexpr std::array<Format, 5> formats = {{{"tsv", read_tsv, write_tsv},
                                                   {"csv", read_csv, write_csv},
                                                   {"jsonl", read_jsonl, write_jsonl, true, true},
                                                   {"ldb", read_ldb, write_ldb},
                                                   {"mdb", read_mdb, write_mdb, true}}};

/// The format of that name, or the default for any other.
const Format& format_named(std::string_view name);

/// Reads all of `input` in the format that `options` names, or else in the one that it shows.
void read_records(Input& input, const ReadOptions& options, const Sink& sink);

}  // namespace mckv::cli
