// Fuzzes the readers of `mckv load`. An input's first line holds options, a letter each, and the
// rest is the file. Beyond not crashing, it requires that:
//
// - a file is either read, or refused as bad input;
// - that does not depend on the pieces in which the file arrives;
// - `--ragged` changes no record of a file that is read without it;
// - what `dump` writes of the records, in any format, is recognised and read back the same.
#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "base/failure.h"
#include "base/text.h"
#include "formats/format.h"
#include "formats/input.h"
#include "memory_source.h"

namespace mckv::cli {
namespace {

struct Row {
  bool operator==(const Row&) const = default;

  std::string keyspace;
  std::string key;
  std::string value;
  std::optional<Time> expires{};
};

using Rows = std::vector<Row>;

struct Plan {
  std::string name = "file";
  ReadOptions options{.mdb_keeps_first_name = true};
  std::size_t piece_bytes = 1;
  const Format* dump_format = &formats.front();
};

Plan plan_of(std::string_view letters) {
  Plan plan;
  ReadOptions& options = plan.options;
  for (const char letter : letters) {
    const auto index_in = [letter](std::string_view choices) { return choices.find(letter); };
    if (const auto at = index_in("tcjlm"); at < formats.size()) options.format = formats[at].name;
    if (const auto at = index_in("TCJLM"); at < formats.size()) plan.dump_format = &formats[at];
    if (index_in(",;|\t") != std::string_view::npos) options.delimiter = letter;
    if (letter >= '2' && letter <= '9') plan.piece_bytes = static_cast<std::size_t>(letter - '0');
    // clang-format off
    switch (letter) {
      case 'x': plan.name = "file.csv"; break;
      case 'X': plan.name = "file.tsv"; break;
      case 'k': options.key_column = "id"; break;
      case 'K': options.key_column = "1"; break;
      case 'v': options.value_column = "name"; break;
      case 'V': options.value_column = "3"; break;
      case 'w': options.whole_record = true; break;
      case 'a': options.records_field = "rows"; break;
      case 'A': options.records_field = "data.rows"; break;
      case '#': options.comment_mark = "#"; break;
      case '/': options.comment_mark = "//"; break;
      case 'r': options.ragged = true; break;
      case 's': ++options.skip_lines; break;
      case ' ': options.keep_spaces = true; break;
      case 'b': options.encoding = "bytes"; break;
      case 'e': options.encoding = "windows-1258"; break;  // It holds letters back to combine them.
      case 'E': options.encoding = "shift_jis"; break;
      case 'p': options.mdb_escapes = true; break;
      case 'n': options.mdb_main = true; break;
      case 'h': options.mdb_keeps_first_name.reset(); break;
      default: break;
    }
    // clang-format on
  }
  if (options.whole_record) options.value_column.reset();
  return plan;
}

void expect(bool holds, std::string_view promise, std::string_view detail = "") {
  if (holds) return;
  fmt::print(stderr, "Broken: {}\n{}\n", promise, printable(detail));
  std::abort();
}

/// Nothing if the file is refused.
std::optional<Rows> load(std::string_view file, const Plan& plan, std::size_t piece_bytes) try {
  offer(file, piece_bytes);
  Source source(plan.name);
  Input input(source, plan.options.encoding, plan.options.comment_mark);
  Rows rows;
  std::string keyspace;
  read_records(input, plan.options,
               {[&](const Record& record) {
                  rows.push_back({keyspace, std::string(record.key), std::string(record.value),
                                  record.expires});
                },
                [&keyspace](std::string_view name) { keyspace = name; }});
  return rows;
} catch (const Failure& failure) {
  expect(failure.exit() == Exit::bad_input, "a file is refused as bad input", failure.what());
  return {};
}

// As a store would hold them, less what the format cannot.
Rows as_stored(Rows rows, const Format& format) {
  for (Row& row : rows) {
    if (!format.holds_keyspaces) row.keyspace.clear();
    if (!format.holds_expiry) row.expires.reset();
  }
  const auto place = [](const Row& row) { return std::tie(row.keyspace, row.key); };
  std::sort(rows.begin(), rows.end(),
            [&](const Row& a, const Row& b) { return place(a) < place(b); });
  rows.erase(std::unique(rows.begin(), rows.end(),
                         [&](const Row& a, const Row& b) { return place(a) == place(b); }),
             rows.end());
  return rows;
}

/// Keeps what is written to a standard stream while it lives.
class Capture {
 public:
  explicit Capture(std::FILE*& stream)
      : stream_(stream), real_(std::exchange(stream, open_memstream(&bytes_, &size_bytes_))) {}
  Capture(const Capture&) = delete;
  Capture& operator=(const Capture&) = delete;
  ~Capture() {
    std::fclose(std::exchange(stream_, real_));
    std::free(bytes_);
  }

  std::string text() {
    std::fflush(stream_);
    return {bytes_, size_bytes_};
  }

 private:
  char* bytes_ = nullptr;
  std::size_t size_bytes_ = 0;
  std::FILE*& stream_;
  std::FILE* real_;
};

/// Nothing if the format cannot hold the rows.
std::optional<std::string> dump(const Rows& rows, const Format& format) try {
  Capture output(stdout);
  const Capture notes(stderr);
  format.write([&rows](const Sink& sink) {
    std::string_view keyspace;
    for (const Row& row : rows) {
      if (row.keyspace != keyspace) sink.enter(keyspace = row.keyspace);
      sink.take({row.key, row.value, row.expires});
    }
  });
  return output.text();
} catch (const Failure& failure) {
  expect(format.name == "mdb", "only mdb refuses records", failure.what());
  return {};
}

void check_round_trip(Rows rows, const Format& format) {
  rows = as_stored(std::move(rows), format);
  if (const auto text = dump(rows, format)) {
    expect(load(*text, {}, text->size()) == rows, "a dump loads back the same", *text);
  }
}

void check_input(std::string_view input) {
  const std::string_view letters = input.substr(0, input.find('\n'));
  const std::string_view file = input.substr(std::min(letters.size() + 1, input.size()));
  Plan plan = plan_of(letters);
  const auto rows = load(file, plan, file.size());
  expect(load(file, plan, plan.piece_bytes) == rows, "the pieces make no difference");
  // Any bytes can be a record, even those of a file that is refused.
  const std::size_t half = file.size() / 2;
  const Row halves = {"", std::string(file.substr(0, std::min(half, max_key_bytes))),
                      std::string(file.substr(half))};
  check_round_trip(rows.value_or(Rows{halves}), *plan.dump_format);
  if (!rows || std::exchange(plan.options.ragged, true)) return;
  const auto ragged = load(file, plan, file.size());
  // The formats of other stores refuse the option.
  expect(!ragged || ragged == rows, "--ragged changes no record");
}

}  // namespace
}  // namespace mckv::cli

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  mckv::cli::check_input({reinterpret_cast<const char*>(data), size});
  return 0;
}
