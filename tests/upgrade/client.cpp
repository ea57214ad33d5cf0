// One binary of an earlier release, which `run` starts with that release's library or with today's.
//
//   upgrade_client write STORE SHAPE MEDIUM closed|killed    makes a store with the first era
//   upgrade_client read STORE ERAS                           checks it through a read-only open
//   upgrade_client extend STORE                              adds the second era, and compacts
//   upgrade_client hold STORE reader|writer                  keeps it open until input ends
//   upgrade_client follow STORE                              then checks the second era; not in 1.0
//   upgrade_client check STORE
//   upgrade_client salvage STORE INTO
//   upgrade_client write-lengths|read-lengths STORE PART PARTS
//
// A STORE whose name ends in ".pool" is attached to an application's pool. A failure exits with 1,
// and prints the name of the library's code if there is one.
#include <libpmemobj.h>

#include <fstream>
#include <iostream>
#include <map>

#include "demand.h"
#include "history.h"

namespace mckv::test {
namespace {

namespace fs = std::filesystem;

using Words = std::vector<std::string>;

/// Opens the store at a path, which may be an application's pool.
class Place {
 public:
  explicit Place(fs::path path) : path_(std::move(path)) {
    if (path_.extension() != ".pool") return;
    pool_.reset(fs::exists(path_) ? pmemobj_open(path_.c_str(), "")
                                  : pmemobj_create(path_.c_str(), "", pool_bytes, 0600));
    demand(pool_ != nullptr, pmemobj_errormsg());
    anchor_ = static_cast<PMEMoid*>(pmemobj_direct(pmemobj_root(pool_.get(), sizeof(PMEMoid))));
  }

  /// The root is the least there can be, so that a few megabytes make a deep graph.
  [[nodiscard]] Db open(Options options, std::size_t root_bytes = min_root_bytes) const {
    options.root_bytes = root_bytes;
    return demand(pool_ ? Db::attach(pool_.get(), anchor_, options) : Db::open(path_, options));
  }

  /// libpmemobj writes to a pool as it opens it, so only from in here can a pool be seen not to
  /// change. 0 for a directory.
  [[nodiscard]] std::size_t pool_digest() const {
    if (!pool_) return 0;
    std::size_t digest = 0;
    std::ifstream file(path_);
    std::string piece(std::size_t{1} << 20, 0);
    for (std::size_t offset = 0; offset < pool_bytes; offset += piece.size()) {
      demand(file.read(piece.data(), std::ssize(piece)).good(), "cannot read the pool");
      digest = digest * 31 + std::hash<std::string>()(piece);
    }
    return digest;
  }

 private:
  static constexpr std::size_t pool_bytes = std::size_t{256} << 20;

  fs::path path_;
  std::unique_ptr<PMEMobjpool, decltype(&pmemobj_close)> pool_{nullptr, pmemobj_close};
  PMEMoid* anchor_ = nullptr;
};

void write(const Place& place, const Words& words) {
  const std::map<std::string, Shape> shapes{
      {"tree", Shape::tree}, {"list", Shape::list}, {"differential", Shape::differential}};
  const std::map<std::string, Medium> media{{"pmem", Medium::pmem}, {"file", Medium::file}};
  Db db = place.open({.medium = media.at(words.at(1)), .shape = shapes.at(words.at(0))});
  write_era(db, 0);
  write_tail(db, words.at(2) == "killed");
  demand(db.close());
}

void read(const Place& place, const Words& words) {
  const std::size_t before = place.pool_digest();
  check_eras(place.open({.read_only = true}), static_cast<unsigned>(std::stoul(words.at(0))));
  demand(place.pool_digest() == before, "a read-only open changed the pool");
}

void extend(const Place& place, const Words& /*words*/) {
  Db db = place.open({.create_if_missing = false});
  check_eras(db, 1);
  write_era(db, 1);
  check_eras(db, 2);
  demand(db.compact());
  demand(db.close());
}

void hold(const Place& place, const Words& words) {
  const Db db = place.open({.create_if_missing = false, .read_only = words.at(0) == "reader"});
  std::cout << "open" << std::endl;
  std::cin.get();
}

void write_lengths(const Place& place, const Words& words) {
  Db db = place.open({}, Options().root_bytes);
  write_key_lengths(db, std::stoul(words.at(0)), std::stoul(words.at(1)));
  demand(db.close());
}

void read_lengths(const Place& place, const Words& words) {
  check_key_lengths(place.open({.read_only = true}), std::stoul(words.at(0)),
                    std::stoul(words.at(1)));
}

void demand_sound(const CheckReport& report) {
  if (!report.ok()) throw std::runtime_error("damaged: " + report.faults.front().what);
}

void run(const std::string& action, const fs::path& store, const Words& words) {
  if (action == "check") {
    const CheckReport report = demand(check(store));
    demand_sound(report);
    std::cout << report.records << ' ' << report.log_records << '\n';
#if __has_include(<mckv/keyspace.h>)
  } else if (action == "follow") {
    const Db db = demand(Db::follow(store));
    check_eras(db, 1);
    std::cout << "open" << std::endl;
    std::cin.get();
    check_eras(db, 2);
#endif
  } else if (action == "salvage") {
    const RecoveryReport report = demand(recover(store, words.at(0)));
    demand_sound(report.found);
    demand(report.lost.empty() && report.stale.empty(), "a salvage has doubts of a sound store");
  } else {
    const std::map<std::string, void (*)(const Place&, const Words&)> actions{
        {"write", write},
        {"read", read},
        {"extend", extend},
        {"hold", hold},
        {"write-lengths", write_lengths},
        {"read-lengths", read_lengths}};
    actions.at(action)(Place(store), words);
  }
}

}  // namespace
}  // namespace mckv::test

int main(int argc, char** argv) {
  try {
    mckv::test::demand(argc >= 3, "usage: upgrade_client ACTION STORE [WORD...]");
    mckv::test::run(argv[1], argv[2], {argv + 3, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
