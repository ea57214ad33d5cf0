#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <span>

#include "commands.h"
#include "group.h"

namespace mckv::cluster {
namespace {

constexpr std::size_t max_lines = 1 << 20;
constexpr unsigned loaders = 32;

struct Line {
  std::string key;
  std::string value;
};

/// What the members' writers share with the process that watches them.
struct Ledger {
  std::atomic<std::size_t> next;   ///< Counts on past the end, to go over the lines again.
  std::atomic<std::size_t> limit;  ///< Writers pause when `next` reaches this.
  std::atomic<std::uint64_t> leader;
  std::array<std::atomic<bool>, max_lines> acknowledged;
};

std::vector<Line> read_lines(const std::filesystem::path& path) {
  std::ifstream file(path);
  if (!file) throw std::runtime_error("cannot read " + path.string() + "; install unicode-data");
  std::map<std::string, std::string> by_key;
  for (std::string line; std::getline(file, line);) by_key[line.substr(0, line.find(';'))] = line;
  if (by_key.size() < 1000 || by_key.size() > max_lines)
    throw std::runtime_error(fmt::format("{} must have 1000 to {} keys", path.string(), max_lines));
  std::vector<Line> lines;
  for (const auto& [key, value] : by_key) lines.push_back({key, value});
  return lines;
}

class Load {
 public:
  Load(const std::filesystem::path& directory, std::vector<Line> lines)
      : lines_(std::move(lines)),
        group_(directory, loaders, [this](Replica& replica, auto id) { write(replica, id); }) {}

  void run() {
    ledger_->limit = lines_.size() * 3 / 4;
    group_.start_all();
    for (const Member& member : group_.members())
      fmt::print("Member {} listens on {}.\n", member.id, member.address);
    fmt::print("Loading {} lines, one to a write, from {} threads.\n", lines_.size(), loaders);
    group_.await("half of the load", [&] { return ledger_->next >= lines_.size() / 2; });
    const std::uint64_t killed = ledger_->leader;
    ledger_->limit = 0;
    group_.kill(killed);
    fmt::print("Killed the leader, member {}, with {} writes acknowledged and {} under way.\n",
               killed, acknowledged(), ledger_->next - acknowledged());
    // Nothing is being written now, so a lost write cannot be hidden by a retry.
    for (const Member& member : group_.members()) {
      if (member.id != killed) check(member.id);
    }

    ledger_->limit = SIZE_MAX;
    group_.await("the rest of the load", [&] { return acknowledged() == lines_.size(); });
    ledger_->limit = 0;
    fmt::print("Member {} led the rest of the load.\n", ledger_->leader.load());
    group_.start(killed);
    fmt::print("Restarted member {}.\n", killed);
    for (const Member& member : group_.members()) check(member.id);
  }

 private:
  void write(Replica& replica, std::uint64_t id) {
    for (Batch batch;; batch.clear()) {
      if (!leads_or_pause(replica, id)) continue;
      if (ledger_->next >= ledger_->limit) {
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
        continue;
      }
      const std::size_t at = ledger_->next++ % lines_.size();
      if (ledger_->acknowledged[at]) continue;
      batch.put(lines_[at].key, lines_[at].value);
      if (!replica.write(batch).ok()) continue;
      ledger_->acknowledged[at] = true;
      ledger_->leader = id;
    }
  }

  [[nodiscard]] std::size_t acknowledged() const {
    const auto flags = std::span(ledger_->acknowledged).first(lines_.size());
    return static_cast<std::size_t>(std::count(flags.begin(), flags.end(), true));
  }

  /// A member that does not lead hears of a commit a little later, so this waits for each.
  void check(std::uint64_t id) {
    const Db store = group_.follow(id);
    std::size_t found = 0;
    for (std::size_t at = 0; at < lines_.size(); ++at) {
      if (!ledger_->acknowledged[at]) continue;
      const Line& line = lines_[at];
      const auto is_there = [&] { return store.get(line.key).ok(); };
      if (!is_there()) group_.await(fmt::format("member {} to hold {}", id, line.key), is_there);
      if (store.get(line.key).value() != line.value)
        throw std::runtime_error(fmt::format("member {} has a wrong value for {}", id, line.key));
      ++found;
    }
    fmt::print("  Member {} holds all {} acknowledged writes.\n", id, found);
  }

  std::vector<Line> lines_;
  Shared<Ledger> ledger_;
  Group group_;
};

}  // namespace

void load(const std::filesystem::path& directory, const std::filesystem::path& unicode_data) {
  Load(directory, read_lines(unicode_data)).run();
}

}  // namespace mckv::cluster
