#include "crash/call_sites.h"

#include <dlfcn.h>
#include <link.h>
#include <regex.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <map>
#include <memory>
#include <sstream>
#include <stdexcept>

namespace mckv::test {
namespace {

struct Frame {
  std::string site;
  std::string code;
};

/// Each line of the library, by its site.
const std::map<std::string, std::string>& source_lines() {
  static const auto all = [] {
    std::map<std::string, std::string> lines;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(MCKV_LIB_DIR)) {
      if (!entry.is_regular_file()) continue;
      const std::string name = entry.path().lexically_relative(MCKV_LIB_DIR);
      std::ifstream source(entry.path());
      std::size_t number = 0;
      for (std::string line; std::getline(source, line);) {
        lines[name + ":" + std::to_string(++number)] = line.substr(0, line.find("//"));
      }
    }
    return lines;
  }();
  return all;
}

/// Inlining gives an address several frames. Only those in the library are kept.
std::map<void*, std::vector<Frame>> frames_by_address;

bool matches(const std::string& text, const char* pattern) {
  regex_t compiled;
  if (::regcomp(&compiled, pattern, REG_EXTENDED | REG_NOSUB) != 0) throw std::logic_error(pattern);
  const bool found = ::regexec(&compiled, text.c_str(), 0, nullptr, 0) == 0;
  ::regfree(&compiled);
  return found;
}

bool is_durability_call(const std::string& code) {
  // A one-line function is declared before its brace, and a longer one has nothing after it.
  const bool declares = code.find("void ") != std::string::npos || code.starts_with("Status ");
  const std::string body = declares ? code.substr(std::min(code.find('{'), code.size())) : code;
  const std::array words = {"sync",        "persist", "fence", "write_back",
                            "commit_word", "pmem_",   "copy"};
  return std::any_of(words.begin(), words.end(),
                     [&](const char* word) { return body.find(word) != std::string::npos; }) &&
         matches(body,
                 "(\\b(persist|fence|write_back|commit_word|f?sync(_[a-z]+)?|msync|fdatasync|"
                 "pmem_(persist|flush|drain|mem[a-z]+|msync))|persistence(\\(\\))?\\.copy)\\(");
}

std::string output_of(const std::string& command) {
  const std::unique_ptr<FILE, int (*)(FILE*)> pipe(::popen(command.c_str(), "r"), ::pclose);
  std::string output;
  for (int byte = 0; pipe && (byte = std::fgetc(pipe.get())) != EOF;) {
    output += static_cast<char>(byte);
  }
  if (output.empty()) throw std::runtime_error("addr2line, of binutils, did not run");
  return output;
}

template <class Test>
bool any_frame(const Stack& stack, const Test& test) {
  return std::any_of(stack.begin(), stack.end(), [&](void* address) {
    const std::vector<Frame>& frames = frames_by_address.at(address);
    return std::any_of(frames.begin(), frames.end(), test);
  });
}

}  // namespace

std::set<std::string> durability_sites() {
  std::set<std::string> sites;
  for (const auto& [site, code] : source_lines()) {
    // The C API only forwards. The simulator has no files but a store's, and no consumer of a feed.
    const bool is_client = site.starts_with("c/") || site.starts_with("replica/") ||
                           site.starts_with("backup/") || site.starts_with("db/feed.cpp");
    if (!is_client && is_durability_call(code)) sites.insert(site);
  }
  return sites;
}

void resolve_stacks(const Trace& trace) {
  std::ostringstream command;
  command << "addr2line -ai -e /proc/" << ::getpid() << "/exe" << std::hex;
  std::vector<void*> asked;
  for (const Event& event : trace) {
    for (void* address : event.stack) {
      if (!frames_by_address.try_emplace(address).second) continue;
      Dl_info info;
      void* object = nullptr;
      if (::dladdr1(address, &info, &object, RTLD_DL_LINKMAP) == 0) continue;
      const link_map& map = *static_cast<link_map*>(object);
      if (map.l_name[0] != '\0') continue;
      // The call is just before where it returns to.
      command << ' ' << reinterpret_cast<std::uintptr_t>(address) - map.l_addr - 1;
      asked.push_back(address);
    }
  }
  if (asked.empty()) return;

  // For each address: itself, and then the place of each frame.
  std::istringstream output(output_of(command.str()));
  std::size_t answered = 0;
  for (std::string line; std::getline(output, line);) {
    if (line.starts_with("0x")) ++answered;
    const std::filesystem::path place = line.substr(0, line.find(" (discriminator"));
    const auto found = source_lines().find(place.parent_path().filename() / place.filename());
    if (found == source_lines().end()) continue;
    frames_by_address.at(asked.at(answered - 1)).push_back({found->first, found->second});
  }
}

bool passes_site(const Stack& stack, const std::string& site) {
  return any_frame(stack, [&](const Frame& frame) { return frame.site == site; });
}

bool passes_function(const Stack& stack, std::string_view name) {
  const std::string call = std::string(name) + "(";
  return any_frame(stack,
                   [&](const Frame& frame) { return frame.code.find(call) != std::string::npos; });
}

}  // namespace mckv::test
