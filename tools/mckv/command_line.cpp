// The subcommands' options and their help. The only file that includes CLI11.
#include "command_line.h"

#include <mckv/db.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <vector>

#include "base/console.h"
#include "base/text.h"
#include "base/times.h"
#include "formats/field.h"
#include "option_values.h"
#include "views/names.h"

namespace mckv::cli {
namespace {

constexpr const char* overview_footer = R"(Examples:
  mckv put shop apple red                   Create the store `shop`, with one key
  mckv get shop apple
  mckv scan shop --prefix app --limit 10
  mckv load shop prices.csv --key sku --value price
  mckv dump shop --format jsonl > shop.jsonl
  mckv tree shop --dot | dot -Tsvg > shop.svg

Exit status: 0 done; 1 the key or keyspace is absent, or damage was found;
2 bad usage or input; 3 the store could not be used.

See `mckv help COMMAND` and `man mckv`.)";

// Declares one subcommand.
class Command {
 public:
  Command(CLI::App& app, Invocation& invocation, const char* name, Exit (*run)(const Arguments&),
          const char* summary, const char* examples,
          const char* directory = "The store's directory")
      : app_(*app.add_subcommand(name, summary)) {
    app_.group("Commands")->footer(std::string("Examples:") + examples);
    app_.callback([&invocation, name, run] {
      invocation.command = name;
      invocation.run = run;
    });
    if (directory != nullptr)
      positional("DIR", directory, path_into(invocation.arguments.directory));
  }

  Command& positional(const char* name, const char* help, const Setter& set) {
    add(name, "", help, set).required();
    return *this;
  }
  Command& optional_positional(const char* name, const char* help, const Setter& set) {
    add(name, "", help, set);
    return *this;
  }
  Command& option(const char* name, const char* type, const std::string& help, const Setter& set) {
    add(name, type, help, set);
    return *this;
  }
  Command& flag(const char* name, const char* help, bool& target) {
    app_.add_flag_callback(
        name, [&target] { target = true; }, help);
    return *this;
  }

 private:
  CLI::Option& add(const char* name, const char* type, const std::string& help, const Setter& set) {
    const auto callback = [name, set](const CLI::results_t& words) {
      try {
        set(words.front());
      } catch (const Failure& failure) {
        throw CLI::ValidationError(name, failure.what());
      }
      return true;
    };
    CLI::Option& option = *app_.add_option(name, CLI::callback_t(callback), help);
    option.option_text(*type == '\0' ? " " : type);
    return option;
  }

  CLI::App& app_;
};

void add_escaped(Command& command, bool& escaped) {
  command.flag("--escaped",
               R"(Read \t \n \r \\ and \xNN in keys, values and names, as scan prints them)",
               escaped);
}

void add_keyspace(Command& command, Arguments& arguments, const char* help) {
  command.option("--keyspace", "NAME", help, text_into(arguments.keyspace));
}

void add_range(Command& command, Arguments& arguments) {
  command.option("--prefix", "P", "Only keys that start with P", text_into(arguments.prefix))
      .option("--from", "K", "Only keys from K on", text_into(arguments.bounds.begin))
      .option("--to", "K", "Only keys before K", text_into(arguments.bounds.end));
}

void add_ttl(Command& command, Arguments& arguments, const char* help) {
  command.option("--ttl", "SECONDS", help, [&arguments](const std::string& word) {
    arguments.ttl = parse_seconds(word, false);
  });
}

void add_wait(Command& command, Arguments& arguments) {
  command.option(
      "--wait", "SECONDS", "If another process has the store locked, wait up to so long",
      [&arguments](const std::string& word) { arguments.wait = parse_seconds(word, true); });
}

void add_max_bytes(Command& command, Options& store) {
  command.option("--max-bytes", "SIZE", "Cap the store's files during this command (64M or more)",
                 [&store](const std::string& word) {
                   store.max_bytes = word == "0" ? 0 : parse_size(word, min_max_bytes);
                 });
}

void add_store_options(Command& command, Options& store) {
  command
      .option("--shape", "SHAPE", "For a new store: tree (default), list or differential",
              [&store](const std::string& word) {
                store.shape = static_cast<Shape>(parse_choice(word, shape_names));
              })
      .option("--root-bytes", "SIZE",
              "The root's size (64K or more); a small one makes a deep store",
              [&store](const std::string& word) {
                store.root_bytes = parse_size(word, min_root_bytes);
              });
  add_max_bytes(command, store);
}

void add_key_commands(CLI::App& app, Invocation& call, bool& escaped) {
  Arguments& arguments = call.arguments;
  Command put(app, call, "put", run_put, "Set a key's value, creating the store if need be", R"(
  mckv put shop apple red
  mckv put shop --keyspace sessions --ttl 3600 4f2a alice
  mckv put shop logo --file logo.png
  mckv put shop --escaped 'id\x00\x2a' 'two\nlines'
  mckv put -- shop --a-key-with-dashes value)");
  put.positional("KEY", "The key", text_into(arguments.key))
      .optional_positional("VALUE", "Its value", text_into(arguments.value))
      .option("--file", "PATH", "Take the value from a file, or - for standard input",
              path_into(arguments.file));
  add_keyspace(put, arguments, "Write to this keyspace, creating it if need be");
  add_ttl(put, arguments, "Let the key expire after so long");

  Command get(app, call, "get", run_get, "Print a key's value", R"(
  mckv get shop apple
  mckv get shop logo --raw > logo.png
  mckv get shop --keyspace sessions 4f2a --expiry)");
  get.positional("KEY", "The key", text_into(arguments.key))
      .flag("--raw", "Print the exact bytes, with no newline", arguments.raw)
      .flag("--expiry", "Print instead when it expires, or `never`", arguments.expiry);
  add_keyspace(get, arguments, "Read this keyspace");

  Command del(app, call, "del", run_del, "Erase a key, if it is there, or a range of keys", R"(
  mckv del shop apple
  mckv del shop --prefix 2019/)");
  del.optional_positional("KEY", "The key", text_into(arguments.key));
  add_range(del, arguments);
  add_keyspace(del, arguments, "Erase from this keyspace");
  for (Command* command : {&put, &get, &del}) add_escaped(*command, escaped);
  for (Command* command : {&put, &del}) add_wait(*command, arguments);
  add_store_options(put, arguments.store);
}

void add_transfer_commands(CLI::App& app, Invocation& call, bool& escaped) {
  Arguments& arguments = call.arguments;
  Command scan(app, call, "scan", run_scan, "Print a range of keys and their values, in order", R"(
  mckv scan shop --prefix app
  mckv scan shop --from a --to m --count
  mckv scan shop --reverse --limit 1)");
  add_range(scan, arguments);
  scan.flag("--reverse", "Start from the last key", arguments.reverse)
      .option("--limit", "N", "Stop after N keys", number_into(arguments.limit))
      .flag("--count", "Print only how many there are", arguments.count)
      .flag("--keys", "Print only the keys, and read no value", arguments.keys_only);
  add_keyspace(scan, arguments, "Read this keyspace");
  add_escaped(scan, escaped);

  ReadOptions& reading = arguments.reading;
  Command load(app, call, "load", run_load, "Put a file's records, creating the store if need be",
               R"(
  mckv load shop shop.tsv
  mckv load shop prices.csv --key sku --value price
  mckv load shop users.jsonl --keyspace users --key id --whole-record
  mckv load shop zones.tsv --comment '#'
  mckv load shop reply.json --records data.items --key id --value name
  mckv load shop old.csv --key 1 --value 3 --encoding windows-1252
  ldb --db=rocks dump --hex | mckv load shop -
  mdb_dump -a lightning | mckv load shop -)");
  load.positional("FILE", "The file, or - for standard input", path_into(arguments.file))
      .option("--format", "FORMAT", "tsv, csv, jsonl, ldb or mdb (default: taken from the file)",
              format_into(reading.format))
      .option("--key", "COLUMN", "The key's column or field; numbers mean there is no header",
              text_into(reading.key_column))
      .option("--value", "COLUMN", "The value's column or field", text_into(reading.value_column))
      .flag("--whole-record", "Store the whole row or object as the value", reading.whole_record)
      .flag("--keep-spaces", "Keep the spaces around a cell that has no quotes",
            reading.keep_spaces)
      .option("--delimiter", "CHAR", "What separates cells (default: taken from the file)",
              [&reading](const std::string& word) { reading.delimiter = parse_delimiter(word); })
      .option("--encoding", "NAME", "The file's encoding, or `bytes` (default: UTF-8 or UTF-16)",
              text_into(reading.encoding))
      .option("--skip", "N", "Pass over the first N lines", number_into(reading.skip_lines))
      .option(
          "--comment", "MARK", "Pass over the lines that start with MARK, such as '#'",
          [&reading](const std::string& word) { reading.comment_mark = parse_comment_mark(word); })
      .flag("--ragged", "Pass over a row's extra cells, and read a missing value as empty",
            reading.ragged)
      .option("--records", "FIELD", "The field of a JSON object that holds the array of records",
              text_into(reading.records_field))
      .flag("--mdb-escapes", "Trust the backslashes in a dump by `mdb_dump -p`",
            reading.mdb_escapes)
      .flag("--mdb-main", "Pass over LMDB's entries for its named databases", reading.mdb_main);
  add_keyspace(load, arguments, "Write to this keyspace (default: the one that the file names)");
  add_ttl(load, arguments, "Let records with no expiry of their own expire after so long");
  load.flag("--compress", "Compress each keyspace that it writes to", arguments.compress);
  add_wait(load, arguments);
  add_store_options(load, arguments.store);

  Command dump(app, call, "dump", run_dump, "Print every record, in a form that load reads back",
               R"(
  mckv dump shop > shop.tsv
  mckv dump shop --format jsonl > with-keyspaces-and-expiry.jsonl
  mckv dump shop --format ldb | ldb --db=rocks --create_if_missing load --hex
  mckv dump shop --format mdb | mdb_load lightning)");
  add_keyspace(dump, arguments, "Only this keyspace; '' is the default one");
  for (Command* command : {&load, &dump}) {
    command->flag("--escaped", "Read the escapes of tsv in the keyspace's name", escaped);
  }
  for (Command* command : {&scan, &dump}) {
    command->option("--format", "FORMAT", "tsv (default), csv, jsonl, ldb or mdb",
                    format_into(arguments.output_format));
  }
}

void add_leveldb_commands(CLI::App& app, Invocation& call, bool& escaped) {
  Arguments& arguments = call.arguments;
  Command copy(app, call, "import-leveldb", run_import_leveldb,
               "Copy a LevelDB database into a new store, leaving it as it is", R"(
  mckv import-leveldb world/map.db world/map.mckv)",
               "The LevelDB database, which no program may have open");
  copy.positional("NEW_DIR", "Absent or empty", path_into(arguments.new_directory));
  add_store_options(copy, arguments.store);

  Command back(app, call, "export-leveldb", run_export_leveldb,
               "Copy one instant of the store into a new LevelDB database", R"(
  mckv export-leveldb world/map.mckv world/map.db
  mckv export-leveldb shop users.db --keyspace users)");
  back.positional("NEW_DIR", "Absent or empty", path_into(arguments.new_directory));
  add_keyspace(back, arguments, "Copy this keyspace; '' is the default one");
  add_escaped(back, escaped);
}

void add_store_commands(CLI::App& app, Invocation& call, bool& escaped) {
  Arguments& arguments = call.arguments;
  Command keyspaces(app, call, "keyspaces", run_keyspaces, "List the keyspaces, or drop one", R"(
  mckv keyspaces shop
  mckv keyspaces shop --drop sessions)");
  keyspaces.option("--drop", "NAME", "Remove this keyspace and all its keys",
                   text_into(arguments.keyspace));
  Command estimate(app, call, "estimate", run_estimate,
                   "Say about how much a range holds, without a scan", R"(
  mckv estimate shop --prefix 2019/)");
  add_range(estimate, arguments);
  add_keyspace(estimate, arguments, "Read this keyspace");
  Command stat(app, call, "stat", run_stat, "Show the store's medium, shape and sizes", R"(
  mckv stat shop)");
  Command(app, call, "tree", run_tree, "Draw the nodes, their runs and their edges", R"(
  mckv tree shop --depth 3
  mckv tree shop --dot | dot -Tsvg > shop.svg)")
      .flag("--dot", "Print a Graphviz program", arguments.dot)
      .option("--depth", "N", "Draw only N levels, counting the root",
              number_into(arguments.depth, 1));
  Command check(app, call, "check", run_check, "Verify checksums and invariants, changing nothing",
                R"(
  mckv check shop)");
  Command recover(app, call, "recover", run_recover,
                  "Replay the log after a crash, or salvage a damaged store", R"(
  mckv recover shop
  mckv recover shop --into shop-salvaged)");
  recover.option("--into", "NEW_DIR", "Salvage into a new store, leaving DIR as it is",
                 path_into(arguments.new_directory));
  for (Command* command : {&estimate, &stat, &check, &recover}) {
    command->flag("--json", "Print JSON", arguments.json);
  }
  Command compact(app, call, "compact", run_compact, "Drop dead copies and give their space back",
                  R"(
  mckv compact shop
  mckv compact shop --keyspace orders --prefix 2019/)");
  add_range(compact, arguments);
  add_keyspace(compact, arguments, "Only this keyspace (with a range, by default the default one)");
  Command compress(app, call, "compress", run_compress,
                   "Turn a keyspace's compression on or off, and rewrite it", R"(
  mckv compress shop zstd
  mckv compress shop none --keyspace sessions)");
  compress.positional("METHOD", "zstd or none", [&arguments](const std::string& word) {
    arguments.compression = static_cast<Compression>(parse_choice(word, compression_names));
  });
  add_keyspace(compress, arguments, "This keyspace, and not the default one");
  for (Command* command : {&keyspaces, &estimate, &compact, &compress})
    add_escaped(*command, escaped);
  for (Command* command : {&compact, &compress}) add_max_bytes(*command, arguments.store);
  Command destroy(app, call, "destroy", run_destroy, "Delete the store, and no other file", R"(
  mckv destroy shop)");
  for (Command* command : {&keyspaces, &recover, &compact, &compress, &destroy})
    add_wait(*command, arguments);
}

void add_backup_commands(CLI::App& app, Invocation& call) {
  Arguments& arguments = call.arguments;
  Command(app, call, "backup", run_backup, "Copy the store into a new one, or into a stream", R"(
  mckv backup shop /mnt/backups/shop
  mckv backup shop - | ssh vault 'cat > shop.backup')")
      .positional("NEW_DIR", "Absent or empty; - is standard output",
                  path_into(arguments.new_directory));
  Command(app, call, "restore", run_restore, "Make a store from a stream of `backup`", R"(
  mckv restore shop.backup shop
  ssh vault cat shop.backup | mckv restore - shop)",
          nullptr)
      .positional("FILE", "The stream; - is standard input", path_into(arguments.file))
      .positional("NEW_DIR", "Absent or empty", path_into(arguments.new_directory));
  Command(app, call, "backups", run_backups,
          "Keep many instants of a store, at the cost of what changed", R"(
  mckv backups add /mnt/backups shop
  mckv backups list /mnt/backups
  mckv backups verify /mnt/backups
  mckv backups keep /mnt/backups 30
  mckv backups restore /mnt/backups shop-restored --before 2030-01-31T00:00:00Z)",
          nullptr)
      .positional("ACTION", "add, list, verify, keep or restore",
                  [&arguments](const std::string& word) {
                    constexpr std::array<std::string_view, 5> actions{"add", "list", "verify",
                                                                      "keep", "restore"};
                    arguments.action = actions.at(parse_choice(word, actions));
                  })
      .positional("REPO", "The directory of the backups", path_into(arguments.repository))
      .optional_positional("WORD", "DIR to add, COUNT to keep, or NEW_DIR to restore to",
                           text_into(arguments.operand))
      .option("--id", "N", "Restore this backup, and not the last", number_into(arguments.id, 1))
      .option("--before", "TIME", "Restore the last one before this time of RFC 3339",
              [&arguments](const std::string& word) {
                arguments.before = parse_time(word);
                if (!arguments.before)
                  throw Failure(Exit::bad_input,
                                quote(word) + " is not a time such as 2030-01-31T12:00:00Z");
              });
}

void add_feed_commands(CLI::App& app, Invocation& call, bool& escaped) {
  Arguments& arguments = call.arguments;
  Command changes(app, call, "changes", run_changes,
                  "Print what has changed since a feed was last read", R"(
  mckv changes shop search-index
  mckv changes shop search-index --follow)");
  changes.positional("FEED", "Its name. It is created if there is none", text_into(arguments.feed))
      .flag("--follow", "Go on printing changes as they are made", arguments.follow);
  Command feeds(app, call, "feeds", run_feeds,
                "List the feeds and how far each is behind, or drop one", R"(
  mckv feeds shop
  mckv feeds shop --drop search-index)");
  feeds.option("--drop", "NAME", "Remove this feed", text_into(arguments.feed));
  for (Command* command : {&changes, &feeds}) {
    add_escaped(*command, escaped);
    add_wait(*command, arguments);
  }
}

const CLI::App* command_named(const CLI::App& app, const std::string& name) {
  const auto found =
      app.get_subcommands([&name](const CLI::App* command) { return command->get_name() == name; });
  return found.empty() ? nullptr : found.front();
}

bool takes_value(const CLI::App* command, const std::string& word) {
  if (command == nullptr || !word.starts_with("--")) return false;
  const CLI::Option* option = command->get_option_no_throw(word);
  return option != nullptr && option->get_items_expected_min() > 0;
}

// The words for CLI11, last first. It would take the word after `--to=` for the option's value, and
// has no `help` command.
std::vector<std::string> words_to_parse(const CLI::App& app, std::vector<std::string> words) {
  if (!words.empty() && words.front() == "help") {
    words.erase(words.begin());
    words.resize(std::min<std::size_t>(words.size(), 1));
    if (words.empty() || words.front() == "help") return {"--help"};
    if (command_named(app, words.front()) != nullptr) words.emplace_back("--help");
  }
  const CLI::App* command = words.empty() ? nullptr : command_named(app, words.front());
  for (std::size_t at = 1; at < words.size() && words[at] != "--"; ++at) {
    if (words[at].ends_with('=') &&
        takes_value(command, words[at].substr(0, words[at].size() - 1))) {
      words[at].pop_back();
      words.emplace(words.begin() + static_cast<std::ptrdiff_t>(at) + 1);
    }
    if (takes_value(command, words[at])) ++at;
  }
  return {words.rbegin(), words.rend()};
}

[[noreturn]] void fail_on_command(const std::string& command, const std::string& cause) {
  throw Failure(Exit::bad_input, cause + "\nSee `mckv " + command + " --help`.");
}

[[noreturn]] void fail_on_usage(const CLI::App& app, const CLI::ParseError& error) {
  const auto chosen = app.get_subcommands();
  if (!chosen.empty()) {
    // A misspelt option also leaves a positional unfilled, and is the better cause to give.
    const auto extras = app.remaining(/*recurse=*/true);
    const auto option = std::find_if(extras.begin(), extras.end(), [](const std::string& word) {
      return word.starts_with('-') && word != "--";
    });
    const std::string cause =
        option == extras.end()
            ? error.what()
            : quote(*option) + " is not an option here; put -- before words that are data";
    fail_on_command(chosen.front()->get_name(), cause);
  }
  const auto words = app.remaining();
  throw Failure(Exit::bad_input, (words.empty() ? "a command is needed"
                                                : quote(words.front()) + " is not a command") +
                                     "\nSee `mckv --help`.");
}

}  // namespace

Exit Invocation::operator()() const try { return run(arguments); } catch (const Misuse& misuse) {
  fail_on_command(command, misuse.what());
}

std::optional<Invocation> parse_command_line(int argc, const char* const* argv) {
  CLI::App app("mckv reads, writes and examines an embedded, ordered key-value store.", "mckv");
  app.set_version_flag("--version", "mckv " + std::string(version()), "Print the version and exit");
  app.require_subcommand(1)->footer(overview_footer);
  app.get_formatter()->label("SUBCOMMAND", "COMMAND");
  app.get_formatter()->column_width(22);
  Invocation call;
  bool escaped = false;
  add_key_commands(app, call, escaped);
  add_transfer_commands(app, call, escaped);
  add_leveldb_commands(app, call, escaped);
  add_store_commands(app, call, escaped);
  add_backup_commands(app, call);
  add_feed_commands(app, call, escaped);
  try {
    app.parse(words_to_parse(app, {argv + std::min(argc, 1), argv + argc}));
  } catch (const CLI::CallForVersion& answer) {
    print(std::string(answer.what()) + '\n');
    return {};
  } catch (const CLI::CallForHelp&) {
    print(app.help());
    return {};
  } catch (const CLI::ParseError& error) {
    fail_on_usage(app, error);
  }
  if (escaped) unescape_keys(call.arguments);
  if (call.arguments.keyspace.value_or("").size() > keyspace_part.max_bytes) {
    throw Failure(Exit::bad_input, keyspace_part.too_long());
  }
  return call;
}

}  // namespace mckv::cli
