#include "programs.h"

#include <sys/wait.h>

#include <cstdio>
#include <string_view>
#include <utility>

#include "scratch_directory.h"

namespace mckv::bench {
namespace {

/// Thousands of operations a second, in the order in which the program prints them.
using ProgramRates = std::pair<double, double>;

std::string shell_word(std::string_view text) {
  std::string word = "'";
  for (const char letter : text) word += letter == '\'' ? "'\\''" : std::string(1, letter);
  return word + "'";
}

/// The program is also given a directory, a number of keys, and whether to spoil the values. It
/// prints its two rates, or exits with 3 if a get was wrong.
[[maybe_unused]] ProgramRates run_program(std::vector<std::string> words, const Setting& setting,
                                          std::uint32_t key_count) {
  constexpr int wrong_answer = 3;
  const ScratchDirectory directory(setting.parent);
  words.insert(words.end(), {directory.path(), std::to_string(setting.scaled(key_count)),
                             setting.spoils_values ? "1" : "0"});
  std::string command = "exec env";
  for (const std::string& word : words) command += ' ' + shell_word(word);
  std::FILE* const output = ::popen(command.c_str(), "re");
  if (output == nullptr) throw std::system_error(errno, std::generic_category(), command);
  ProgramRates rates;
  const int figures = std::fscanf(output, "%lf %lf", &rates.first, &rates.second);
  const int status = ::pclose(output);
  if (WIFEXITED(status) && WEXITSTATUS(status) == wrong_answer)
    throw WrongAnswer("a wrong value in: " + command);
  if (status != 0 || figures != 2) throw std::runtime_error("failed: " + command);
  return rates;
}

#ifdef MCKV_ADAPTER
Readings leveldb_program(const Setting& setting) {
  constexpr std::uint32_t keys = 1'000'000;
  const auto [puts, gets] =
      run_program({"LD_PRELOAD=" MCKV_ADAPTER, MCKV_LEVELDB_PROGRAM}, setting, keys);
  const auto [their_puts, their_gets] = run_program({MCKV_LEVELDB_PROGRAM}, setting, keys);
  return {{puts, their_puts}, {gets, their_gets}};
}
#endif

#ifdef MCKV_PYTHON
ProgramRates run_python(const char* name, const Setting& setting, std::uint32_t keys) {
  return run_program({"PYTHONPATH=" MCKV_PYTHON_PATH, MCKV_PYTHON, MCKV_PYTHON_PROGRAM, name},
                     setting, keys);
}

Readings python_program(const Setting& setting) {
  constexpr std::uint32_t keys = 1'000'000;
  const auto [puts, gets] = run_python("mckv", setting, keys);
  const auto [lmdb_puts, lmdb_gets] = run_python("lmdb", setting, keys);
  const auto [plyvel_puts, plyvel_gets] = run_python("plyvel", setting, keys);
  return {{puts, lmdb_puts}, {puts, plyvel_puts}, {gets, lmdb_gets}, {gets, plyvel_gets}};
}

Readings python_threads(const Setting& setting) {
  Readings readings;
  for (const char* name : {"scan", "batch", "threads"}) {
    const auto [shared, alone] = run_python(name, setting, 400'000);
    readings.push_back({shared, alone});
  }
  return readings;
}
#endif

}  // namespace

std::vector<Cliff> program_cases() {
  std::vector<Cliff> cases;
#ifdef MCKV_ADAPTER
  const Goal fivefold{Bound::at_least, 5};
  cases.push_back({"leveldb_program",
                   leveldb_program,
                   {{"puts, with the adapter", "without it", "k/s", fivefold},
                    {"gets, with the adapter", "without it", "k/s", fivefold}}});
#endif
#ifdef MCKV_PYTHON
  const Goal ahead{Bound::at_least, 1};
  cases.push_back({"python_program",
                   python_program,
                   {{"puts, beside LMDB", "python3-lmdb", "k/s", ahead},
                    {"puts, beside LevelDB", "python3-plyvel", "k/s", ahead},
                    {"gets, beside LMDB", "python3-lmdb", "k/s", ahead},
                    {"gets, beside LevelDB", "python3-plyvel", "k/s", ahead}}});
  // A thread that computes is due half of the time.
  const Goal a_third{Bound::at_least, 0.33};
  const Goal nearly{Bound::at_least, 0.8};
  cases.push_back({"python_threads",
                   python_threads,
                   {{"a scan, beside a thread that computes", "alone", "k/s", a_third},
                    {"a batch's puts, beside a thread that computes", "alone", "k/s", a_third},
                    {"gets, by four threads", "by one", "k/s", nearly}}});
#endif
  return cases;
}

}  // namespace mckv::bench
