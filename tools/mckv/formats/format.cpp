// Choosing the format of a file.
#include "formats/format.h"

#include <fmt/core.h>

#include <filesystem>

#include "base/failure.h"
#include "base/text.h"
#include "formats/input.h"

namespace mckv::cli {
namespace {

bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

// The first line that holds more than spaces.
std::string_view first_line(Input& input) {
  const std::string_view text = input.first_line_of_sample();
  const std::size_t start = text.find_first_not_of(" \r\n");
  if (start == std::string_view::npos) return {};
  return text.substr(start, span_until(text.substr(start), line_ends));
}

// The other stores' dumps have no usual extension, and their first line cannot be mistaken.
std::string_view format_by_signature(std::string_view line) {
  if (contains(line, "\t")) return {};
  if (line.starts_with("VERSION=")) return "mdb";
  const bool ldb_record = line.starts_with("0x") && contains(line, " ==> ");
  return ldb_record || line.starts_with("Keys in range: ") ? "ldb" : "";
}

std::string_view format_by_extension(const std::string& name) {
  const std::u32string extension = fold(std::filesystem::path(name).extension().native());
  if (extension == U".csv") return "csv";
  if (extension == U".tsv") return "tsv";
  return extension == U".jsonl" || extension == U".ndjson" || extension == U".json" ? "jsonl" : "";
}

// The last line of `ldb dump`, which as tsv would lack its tab.
bool has_ldb_trailer(std::string_view sample) {
  const std::size_t start = sample.find("\nKeys in range: ");
  if (start == std::string_view::npos) return false;
  const std::string_view rest = sample.substr(start + 1);
  return !contains(rest.substr(0, span_until(rest, line_ends)), "\t");
}

// It looks past the first line only where that does not decide, as a pipe may be slow to give more.
std::string_view format_by_content(Input& input) {
  const std::string line(first_line(input));
  if (contains(line, "\t")) {  // First, because a key can look like anything below.
    return contains(line, " ==> ") && has_ldb_trailer(input.sample()) ? "ldb" : "tsv";
  }
  if (line.starts_with('{') || line.starts_with('[')) return "jsonl";
  if (contains(line, "==>") || (line.starts_with("0x") && contains(line, " : 0x"))) return "ldb";
  if (span_until(line, ",;|") < line.size()) return "csv";
  // The line may be a title, and the lines below it decide.
  const std::string_view sample = input.sample();
  return !contains(sample, "\t") && span_until(sample, ",;|") < sample.size() ? "csv" : "tsv";
}

std::string_view detect_format(Input& input) {
  std::string_view name = format_by_signature(first_line(input));
  if (name.empty()) name = format_by_extension(input.name());
  return name.empty() ? format_by_content(input) : name;
}

// `dump` escapes a quote that starts a field, so a line like this is a spreadsheet's.
bool quotes_every_field(std::string_view line) {
  return line.starts_with('"') && contains(line, "\"\t\"") && line.ends_with('"');
}

std::vector<std::string> take_top_comments(Input& input) {
  constexpr std::size_t kept_lines = 32;
  std::vector<std::string> comments;
  while (true) {
    input.skip_blank_lines();
    std::string line(input.first_line_of_sample());
    if (!input.skip_comment()) return comments;
    if (comments.size() == kept_lines) comments.erase(comments.begin());
    comments.push_back(std::move(line));
  }
}

void require_options_apply(std::string_view format, const ReadOptions& options) {
  const auto refuse = [format](const char* what) {
    throw Failure(Exit::bad_input, fmt::format("{} not apply to the {} format", what, format));
  };
  if (format != "jsonl" && options.records_field) refuse("--records does");
  if (format != "ldb" && format != "mdb") return;
  if (options.picks_columns()) refuse("--key, --value and --whole-record do");
  if (options.ragged) refuse("--ragged does");
}

}  // namespace

const Format& format_named(std::string_view name) {
  for (const Format& format : formats) {
    if (format.name == name) return format;
  }
  return formats.front();
}

void read_records(Input& input, const ReadOptions& options, const Sink& sink) {
  for (std::uint64_t line = 0; line < options.skip_lines && !input.at_end(); ++line) {
    input.skip_line();
  }
  ReadOptions chosen = options;
  if (!options.comment_mark.empty()) chosen.top_comments = take_top_comments(input);
  const bool detected = options.format.empty();
  std::string_view name = options.format;
  if (detected && options.records_field) {
    name = "jsonl";
  } else if (detected) {
    name = options.delimiter ? "csv" : detect_format(input);
  }
  require_options_apply(name, options);
  if (name == "tsv" && (options.picks_columns() || options.delimiter)) {
    name = "csv";  // A table with columns to pick is another program's, and has no escapes.
  } else if (name == "tsv" && detected && quotes_every_field(first_line(input))) {
    input.note("the quotes around fields were removed; --format tsv keeps them");
    name = "csv";
    chosen.key_column.emplace("1");
    chosen.value_column.emplace("2");
    chosen.delimiter = '\t';
  }
  format_named(name).read(input, chosen, sink);
}

}  // namespace mckv::cli
