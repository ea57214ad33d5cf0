// LMDB's `mdb_dump`: `name=value` lines up to HEADER=END, then key and value lines in turn, each
// after one space, up to DATA=END. `mdb_dump -a` repeats that for each named database, which is a
// keyspace here.
#include <fmt/core.h>

#include <cstring>
#include <set>
#include <utility>

#include "base/console.h"
#include "base/failure.h"
#include "base/text.h"
#include "base/units.h"
#include "formats/field.h"
#include "formats/format.h"
#include "formats/spool.h"

namespace mckv::cli {
namespace {

constexpr std::size_t lmdb_max_key_bytes = 511;
constexpr std::uint64_t lmdb_max_page_bytes = 32 << 10;
constexpr std::uint64_t mebibyte = std::uint64_t{1} << 20;

enum class Spelling : std::uint8_t { hex, print, print_with_escapes };

struct Header {
  Spelling spelling = Spelling::hex;
  std::string database;      // Empty for the main one.
  bool by_mdb_dump = false;  // Rather than by `dump`, which has no page size to state.
};

Header read_header(Input& input, const ReadOptions& options) {
  Header header;
  input.skip_comments_and(white_space);
  for (; !input.take("HEADER=END"); input.skip_line(), input.skip_comments_and("")) {
    if (input.take("database=")) {
      Field name(input, keyspace_part);
      name.append_until(line_ends);
      header.database = name.bytes();
      continue;
    }
    const std::string_view line = trim(input.peek_line());
    if (line.find('=') == std::string_view::npos) {
      input.fail("expected a `name=value` line of mdb_dump's header, or HEADER=END");
    }
    if (line == "format=print") {
      header.spelling = options.mdb_escapes ? Spelling::print_with_escapes : Spelling::print;
    } else if (line.starts_with("db_pagesize=")) {
      header.by_mdb_dump = true;
    } else if (line == "duplicates=1" || line == "dupsort=1") {
      input.fail(
          "this database may hold several values for a key (dupsort), and a store holds one");
    } else if ((line.starts_with("format=") && line != "format=bytevalue") ||
               (line.starts_with("VERSION=") && line != "VERSION=3")) {
      input.fail(quote(line) + " is not supported");
    }
  }
  input.skip_line();
  return header;
}

// LMDB's main database has an entry for each named one, whose value is the `MDB_db` of mdb.c.
bool describes_database(const Record& record) {
  struct {
    std::uint32_t key_bytes;
    std::uint16_t flags, depth;
    std::uint64_t branch_pages, leaf_pages, overflow_pages, entries, root_page;
  } tree{};
  constexpr unsigned database_flags = 0x7e;
  constexpr unsigned max_depth = 32;
  constexpr std::uint64_t max_pages = std::uint64_t{1} << 40;
  if (record.value.size() != sizeof tree || record.key.find('\0') != std::string_view::npos) {
    return false;
  }
  std::memcpy(&tree, record.value.data(), sizeof tree);
  if ((tree.flags & ~database_flags) != 0 || tree.depth > max_depth) return false;
  if (tree.depth == 0) return tree.entries == 0 && tree.root_page == ~std::uint64_t{0};
  return tree.leaf_pages > 0 && tree.leaf_pages <= tree.entries && tree.leaf_pages < max_pages &&
         (tree.depth == 1) == (tree.branch_pages == 0) && tree.root_page < max_pages;
}

void read_escape(Input& input, Field& field) {
  if (input.take("\\")) return field.append("\\");
  const auto byte = from_hex(input.peek(2).substr(0, 2));
  if (!byte || byte->empty()) {
    input.fail("a backslash starts no escape\nMake the dump again without -p.");
  }
  field.append(*byte);
  input.consume(2);
}

void read_mdb_field(Input& input, Spelling spelling, Field& field) {
  input.skip_comments_and("");
  // An editor may have trimmed the lone space that stands for an empty value.
  if (!input.take(" ") && !input.at_line_end()) {
    input.fail("expected a space and then a key or its value");
  }
  field.clear();
  if (spelling == Spelling::hex) {
    field.append_hex();
    input.skip_any(" ");
    if (!input.at_line_end()) input.fail("expected only hex digits");
  } else {
    for (field.append_until("\\\r\n"); input.take("\\"); field.append_until("\\\r\n")) {
      if (spelling == Spelling::print) {
        input.fail(
            "a backslash is ambiguous here, because some versions of `mdb_dump -p` do not escape "
            "it\nMake the dump again without -p, or pass --mdb-escapes if every backslash starts "
            "an escape.");
      }
      read_escape(input, field);
    }
  }
  if (input.at_end()) input.fail("the dump ends before DATA=END, so it was cut short");
  input.skip_line();
}

void read_database(Input& input, const ReadOptions& options, const Header& header,
                   const Sink& sink) {
  Field key(input, key_part);
  Field value(input, value_part);
  const bool may_name_others = header.by_mdb_dump && header.database.empty();
  // LMDB has no empty key, so an empty line where a key should be is only an empty line.
  for (input.skip_comments_and(line_ends); !input.take("DATA=END");
       input.skip_comments_and(line_ends)) {
    const std::uint64_t line = input.line();
    read_mdb_field(input, header.spelling, key);
    read_mdb_field(input, header.spelling, value);
    const Record record = {key.bytes(), value.bytes()};
    if (!may_name_others || !describes_database(record)) {
      sink.take(record);
    } else if (!options.mdb_main) {
      input.fail_at(
          line,
          fmt::format(
              "{} is LMDB's entry for a named database, whose records are "
              "not in this dump\nMake the dump with `mdb_dump -a`. To load what else the main "
              "database holds, pass --mdb-main.",
              quote(record.key)));
    }
  }
  input.skip_comments_and(white_space);
}

// One that is alone is what `mdb_dump -s NAME` picked out to be the store's data.
void read_first_named_database(Input& input, const ReadOptions& options, const Header& header,
                               const Sink& sink) {
  const auto enter = [&](bool keeps_name) {
    if (keeps_name) return sink.enter(header.database);
    input.note(fmt::format(
        "its only database, {}, went into the default keyspace; --keyspace NAME picks another",
        quote(header.database)));
  };
  if (options.mdb_keeps_first_name) {
    enter(*options.mdb_keeps_first_name);
    return read_database(input, options, header, sink);
  }
  Spool spool("Set TMPDIR, load the dump from a file, or pass --keyspace if it has one database.");
  read_database(input, options, header, {[&spool](const Record& record) { spool.add(record); }});
  enter(!input.at_end());
  spool.replay(sink);
}

[[noreturn]] void fail_to_hold(std::string_view what, std::string_view why) {
  throw Failure(Exit::bad_input, fmt::format("the mdb format cannot hold {}: {}", what, why));
}

// What a first pass finds out. It makes every refusal, so that none leaves half of a dump.
class MdbPlan {
 public:
  explicit MdbPlan(const Records& records) {
    records({[this](const Record& record) { add(record); },
             [this](std::string_view name) { enter(name); }});
    if (main_records_ > 0 && !names_.empty()) check_names_are_free(records);
  }

  /// `mdb_load` never grows its map.
  [[nodiscard]] std::uint64_t map_bytes() const { return map_bytes_ / mebibyte * mebibyte; }
  [[nodiscard]] bool has_main() const { return main_records_ > 0 || names_.empty(); }
  [[nodiscard]] bool has_named() const { return !names_.empty(); }

 private:
  void add(const Record& record) {
    if (record.key.empty() || record.key.size() > lmdb_max_key_bytes) {
      fail_to_hold(
          fmt::format("the key {} of {}", quote(record.key), counted(record.key.size(), "byte")),
          fmt::format("LMDB takes keys of 1 to {} bytes", lmdb_max_key_bytes));
    }
    // Pages may be half full, and a value just over a page takes two.
    map_bytes_ += 4 * (2 * record.key.size() + record.value.size() + 16);
    if (names_.empty()) ++main_records_;
  }

  void enter(std::string_view name) {
    if (name.size() > lmdb_max_key_bytes || !is_plain(name) ||
        span_until(name, "\t\n") < name.size()) {
      fail_to_hold(
          "the keyspace " + quote(name),
          fmt::format("a database's name is one line of text, of up to {} bytes\nThe jsonl "
                      "format holds any name.",
                      lmdb_max_key_bytes));
    }
    names_.emplace(name);
    map_bytes_ += lmdb_max_page_bytes;
  }

  void check_names_are_free(const Records& records) const {
    bool in_main = true;
    const auto check = [&](const Record& record) {
      if (!in_main || !names_.contains(record.key)) return;
      fail_to_hold("both the key and the keyspace " + quote(record.key),
                   "LMDB keeps the names of databases among the keys of its main one");
    };
    records({check, [&in_main](std::string_view) { in_main = false; }});
  }

  std::uint64_t map_bytes_ = 64 * mebibyte;
  std::uint64_t main_records_ = 0;
  std::set<std::string, std::less<>> names_;
};

}  // namespace

void read_mdb(Input& input, const ReadOptions& options, const Sink& sink) {
  for (bool first = true; first || !input.at_end(); first = false) {
    const Header header = read_header(input, options);
    if (first && header.by_mdb_dump && !header.database.empty()) {
      read_first_named_database(input, options, header, sink);
    } else {
      sink.enter(header.database);
      read_database(input, options, header, sink);
    }
  }
}

void write_mdb(const Records& records) {
  const MdbPlan plan(records);
  bool in_database = false;
  const auto enter = [&](std::string_view name) {
    if (std::exchange(in_database, true)) print("DATA=END\n");
    print(fmt::format("VERSION=3\nformat=bytevalue\n{}type=btree\nmapsize={}\nHEADER=END\n",
                      name.empty() ? "" : fmt::format("database={}\n", name), plan.map_bytes()));
  };
  const auto take = [](const Record& record) {
    print(' ' + to_hex(record.key) + "\n ");
    print_as(to_hex, record.value);
    print("\n");
  };
  // First, because `mdb_load` takes a header with no name to mean the name before it.
  if (plan.has_main()) enter("");
  records({take, enter});
  print("DATA=END\n");
  if (plan.has_main() && plan.has_named()) {
    tell(
        "mckv: note: the default keyspace becomes LMDB's main database, which `mdb_dump -a` leaves "
        "out");
  }
}

}  // namespace mckv::cli
