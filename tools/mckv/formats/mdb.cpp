// LMDB's `mdb_dump`: `name=value` lines up to HEADER=END, then key and value lines in turn, each
// after one space, up to DATA=END.
#include <fmt/core.h>

#include "base/console.h"
#include "base/failure.h"
#include "base/text.h"
#include "base/units.h"
#include "formats/field.h"
#include "formats/format.h"

namespace mckv::cli {
namespace {

constexpr std::size_t lmdb_max_key_bytes = 511;
constexpr std::uint64_t mebibyte = std::uint64_t{1} << 20;

enum class Spelling : std::uint8_t { hex, print, print_with_escapes };

Spelling read_header(Input& input, const ReadOptions& options) {
  Spelling spelling = Spelling::hex;
  for (input.skip_any(white_space); !input.take("HEADER=END"); input.skip_line()) {
    const std::string_view line = trim(input.peek_line());
    if (line.find('=') == std::string_view::npos) {
      input.fail("expected a `name=value` line of mdb_dump's header, or HEADER=END");
    }
    if (line == "format=print") {
      spelling = options.mdb_escapes ? Spelling::print_with_escapes : Spelling::print;
    } else if (line == "duplicates=1" || line == "dupsort=1") {
      input.fail(
          "this database may hold several values for a key (dupsort), and a store holds one");
    } else if ((line.starts_with("format=") && line != "format=bytevalue") ||
               (line.starts_with("VERSION=") && line != "VERSION=3")) {
      input.fail(quote(line) + " is not supported");
    }
  }
  input.skip_line();
  return spelling;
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

}  // namespace

void read_mdb(Input& input, const ReadOptions& options, const Sink& sink) {
  const Spelling spelling = read_header(input, options);
  Field key(input, key_part);
  Field value(input, value_part);
  // LMDB has no empty key, so an empty line where a key should be is only an empty line.
  for (input.skip_any(line_ends); !input.take("DATA=END"); input.skip_any(line_ends)) {
    read_mdb_field(input, spelling, key);
    read_mdb_field(input, spelling, value);
    sink(key.bytes(), value.bytes());
  }
  input.skip_any(white_space);
  if (!input.at_end()) {
    input.fail(
        "more follows DATA=END, and a store holds one database\n"
        "Dump each with `mdb_dump -s NAME`, and load it into a store of its own.");
  }
}

void write_mdb(const Records& records) {
  // A first pass, so that a refusal leaves no half of a dump, and because `mdb_load` never grows
  // its map. Pages may be half full, and a value just over a page takes two.
  std::uint64_t map_bytes = 64 * mebibyte;
  records([&map_bytes](std::string_view key, std::string_view value) {
    if (key.empty() || key.size() > lmdb_max_key_bytes) {
      throw Failure(Exit::bad_input,
                    fmt::format("the mdb format cannot hold the key {} of {}: LMDB takes keys of 1 "
                                "to {} bytes",
                                quote(key), counted(key.size(), "byte"), lmdb_max_key_bytes));
    }
    map_bytes += 4 * (2 * key.size() + value.size() + 16);
  });
  print(fmt::format("VERSION=3\nformat=bytevalue\ntype=btree\nmapsize={}\nHEADER=END\n",
                    map_bytes / mebibyte * mebibyte));
  records([](std::string_view key, std::string_view value) {
    print(' ' + to_hex(key) + "\n ");
    print_as(to_hex, value);
    print("\n");
  });
  print("DATA=END\n");
}

}  // namespace mckv::cli
