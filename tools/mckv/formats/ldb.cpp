// RocksDB's `ldb dump --hex`: lines of `0x6B31 ==> 0x7631`, then `Keys in range: N`.
#include <fmt/core.h>

#include "base/console.h"
#include "base/text.h"
#include "formats/field.h"
#include "formats/format.h"

namespace mckv::cli {
namespace {

constexpr std::string_view trailer = "Keys in range: ";

[[noreturn]] void fail_on_line(Input& input) {
  input.fail("expected `0xKEY ==> 0xVALUE`\nMake the dump with `ldb dump --hex`.");
}

void read_ldb_field(Input& input, Field& field) {
  if (!input.take("0x")) fail_on_line(input);
  field.clear();
  field.append_hex();
  input.skip_any(" ");
}

// `ldb` writes capitals, and so its dump and ours can be compared.
std::string to_capital_hex(std::string_view bytes) {
  std::string digits = to_hex(bytes);
  for (char& digit : digits) {
    if (digit >= 'a') digit = static_cast<char>(digit - 'a' + 'A');
  }
  return digits;
}

}  // namespace

void read_ldb(Input& input, const ReadOptions& /*options*/, const Sink& sink) {
  Field key(input, key_part);
  Field value(input, value_part);
  std::uint64_t uncounted = 0;  // Records since the last trailer: dumps may be joined.
  bool from_dump = false;       // `ldb scan` writes ":" for "==>", and no trailer.
  for (input.skip_comments_and(white_space); !input.at_end();
       input.skip_comments_and(white_space)) {
    if (input.take(trailer)) {
      if (const auto stated = trim(input.peek_line()); stated != std::to_string(uncounted)) {
        input.fail(fmt::format("the dump counts {} keys but holds {}", stated, uncounted));
      }
      uncounted = 0;
      input.skip_line();
      continue;
    }
    read_ldb_field(input, key);
    from_dump = input.take("==> ");
    if (!from_dump && !input.take(": ")) fail_on_line(input);
    read_ldb_field(input, value);
    if (!input.at_line_end()) fail_on_line(input);
    if (input.at_end()) input.fail("the last record has no line end, so it was cut short");
    sink.take({key.bytes(), value.bytes()});
    ++uncounted;
  }
  if (uncounted > 0 && from_dump) {
    input.note("no `Keys in range` line ends it, so it may have been cut short");
  }
}

void write_ldb(const Records& records) {
  std::uint64_t count = 0;
  records({[&count](const Record& record) {
    print("0x");
    print_as(to_capital_hex, record.key);
    print(" ==> 0x");
    print_as(to_capital_hex, record.value);
    print("\n");
    ++count;
  }});
  print(fmt::format("{}{}\n", trailer, count));
}

}  // namespace mckv::cli
