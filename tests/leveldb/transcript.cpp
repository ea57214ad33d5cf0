// Makes seeded calls of LevelDB's C++ and C APIs, and prints all that they promise to give.
// Usage: leveldb_transcript DIRECTORY SEED CALLS
#include <leveldb/c.h>
#include <leveldb/db.h>
#include <leveldb/env.h>
#include <leveldb/write_batch.h>

#include <array>
#include <iostream>
#include <memory>
#include <random>
#include <utility>

namespace {

/// The words after the kind of an error are not promised.
std::string kind_of(const std::string& message) { return message.substr(0, message.find(':')); }

void say(const char* call, const leveldb::Status& status) {
  std::cout << call << ' ' << kind_of(status.ToString()) << '\n';
}

std::string digest(const leveldb::Slice& bytes) {
  return std::to_string(bytes.size()) + '#' +
         std::to_string(std::hash<std::string>()(bytes.ToString()));
}

class Session {
 public:
  Session(std::string directory, unsigned seed) : directory_(std::move(directory)), random_(seed) {
    options_.write_buffer_size = 64 << 10;
    say("open an absent one", try_open());
    options_.create_if_missing = true;
    reopen();
    say("open twice", try_open());
    say("destroy an open one", DestroyDB(directory_, options_));
  }

  void step() {
    const std::size_t choice = below(1000);
    if (choice < 350) return say("put", db_->Put(writing(), key(), value()));
    if (choice < 450) return say("delete", db_->Delete(writing(), key()));
    if (choice < 550) return write_batch();
    if (choice < 800) return get();
    if (choice < 960) return walk();
    if (choice < 985) return swap_snapshot();
    if (choice < 995) return compact();
    choice < 998 ? reopen() : read_all();
  }

  void finish() {
    for (const char* name :
         {"leveldb.stats", "leveldb.sstables", "leveldb.approximate-memory-usage",
          "leveldb.num-files-at-level0", "leveldb.num-files-at-level6",
          "leveldb.num-files-at-level7", "leveldb.num-files-at-level",
          "leveldb.num-files-at-level1x", "leveldb.other", ""}) {
      std::string text = "stale";
      std::cout << name << ' ' << db_->GetProperty(name, &text) << text.empty() << '\n';
    }
    close();
    options_.error_if_exists = true;
    say("open one that must be new", try_open());
    say("destroy", DestroyDB(directory_, options_));
    say("destroy an absent one", DestroyDB(directory_, options_));
    std::cout << "exists " << options_.env->FileExists(directory_) << '\n';
  }

 private:
  std::size_t below(std::size_t limit) { return random_() % limit; }
  std::string key() {
    std::string key(below(5), 0);
    for (char& byte : key) byte = "\0ab\x7f\x80\xff"[below(6)];
    return key;
  }
  std::string value() {
    std::string value(below(200) == 0 ? 70'000 : below(4) * below(100), 0);
    for (char& byte : value) byte = static_cast<char>(random_());
    return value;
  }
  leveldb::WriteOptions writing() {
    leveldb::WriteOptions options;
    options.sync = below(20) == 0;
    return options;
  }
  leveldb::ReadOptions reading() {
    leveldb::ReadOptions options;
    options.snapshot = snapshots_.at(below(snapshots_.size()));
    return options;
  }

  leveldb::Status try_open() {
    leveldb::DB* opened = nullptr;
    leveldb::Status status = leveldb::DB::Open(options_, directory_, &opened);
    if (opened != nullptr) db_.reset(opened);
    return status;
  }
  void close() {
    iterator_.reset();
    for (const leveldb::Snapshot*& snapshot : snapshots_) {
      if (snapshot != nullptr) db_->ReleaseSnapshot(std::exchange(snapshot, nullptr));
    }
    db_.reset();
  }
  void reopen() {
    close();
    say("open", try_open());
    if (!db_) throw std::runtime_error("cannot open " + directory_);
  }
  void read_all() {
    iterator_.reset(db_->NewIterator({}));
    for (iterator_->SeekToFirst(); iterator_->Valid(); iterator_->Next()) print_row();
  }

  void write_batch() {
    leveldb::WriteBatch batch;
    for (std::size_t left = below(12); left != 0; --left)
      below(3) == 0 ? batch.Delete(key()) : batch.Put(key(), value());
    say("write", db_->Write(writing(), &batch));
  }
  void get() {
    std::string found = "unchanged";
    std::cout << "get " << db_->Get(reading(), key(), &found).ToString();
    std::cout << ' ' << digest(found) << '\n';
  }
  void print_row() {
    if (iterator_->Valid()) std::cout << digest(iterator_->key()) << digest(iterator_->value());
    say("row", iterator_->status());
  }
  /// An iterator lives through many writes.
  void walk() {
    if (!iterator_ || below(4) == 0) iterator_.reset(db_->NewIterator(reading()));
    for (std::size_t left = below(20); left != 0; --left) {
      print_row();
      const std::size_t move = below(iterator_->Valid() ? 20 : 4);
      if (move == 0) iterator_->SeekToFirst();
      if (move == 1) iterator_->SeekToLast();
      if (move == 2 || move == 3) iterator_->Seek(key());
      if (move > 3) move % 2 == 0 ? iterator_->Next() : iterator_->Prev();
    }
  }
  void swap_snapshot() {
    const leveldb::Snapshot*& snapshot = snapshots_.at(1 + below(snapshots_.size() - 1));
    if (snapshot != nullptr) db_->ReleaseSnapshot(snapshot);
    snapshot = below(3) == 0 ? nullptr : db_->GetSnapshot();
  }
  void compact() {
    const std::array bounds{key(), key()};
    const std::array<leveldb::Slice, 2> slices{bounds[0], bounds[1]};
    db_->CompactRange(below(3) == 0 ? nullptr : &slices[0], below(3) == 0 ? nullptr : &slices[1]);
  }

  std::string directory_;
  std::mt19937_64 random_;
  leveldb::Options options_;
  std::unique_ptr<leveldb::DB> db_;
  std::unique_ptr<leveldb::Iterator> iterator_;
  std::array<const leveldb::Snapshot*, 4> snapshots_{};  // The first is always the present.
};

/// Leaves a database behind, so that the caller can see whose it is.
void use_the_c_api(const char* directory) {
  char* error = nullptr;
  const auto report = [&](const char* call) {
    std::cout << call << ' ' << (error != nullptr ? kind_of(error) : "OK") << '\n';
    leveldb_free(std::exchange(error, nullptr));
  };
  leveldb_options_t* const options = leveldb_options_create();
  leveldb_readoptions_t* const reading = leveldb_readoptions_create();
  leveldb_writeoptions_t* const writing = leveldb_writeoptions_create();
  leveldb_env_t* const env = leveldb_create_default_env();
  leveldb_options_set_env(options, env);
  leveldb_options_set_create_if_missing(options, 1);
  for (const char* step : {"fresh", "repaired", "destroyed"}) {
    leveldb_t* const db = leveldb_open(options, directory, &error);
    report(step);
    std::size_t size = 0;
    char* const value = leveldb_get(db, reading, "key", 3, &size, &error);
    report(value != nullptr ? digest({value, size}).c_str() : "absent");
    leveldb_free(value);
    leveldb_put(db, writing, "key", 3, "value", 5, &error);
    report("put");
    leveldb_close(db);
    if (*step == 'f') leveldb_repair_db(options, directory, &error);
    if (*step == 'r') leveldb_destroy_db(options, directory, &error);
    report("after closing");
  }
  leveldb_env_destroy(env);
  leveldb_writeoptions_destroy(writing);
  leveldb_readoptions_destroy(reading);
  leveldb_options_destroy(options);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  Session session(argv[1], static_cast<unsigned>(std::stoul(argv[2])));
  for (unsigned long left = std::stoul(argv[3]); left != 0; --left) session.step();
  session.finish();

  leveldb::EnvWrapper env(leveldb::Env::Default());
  leveldb::Options options;
  options.env = &env;
  std::cerr << "with an Env: " << RepairDB(argv[1], options).ToString() << '\n';
  use_the_c_api(argv[1]);
}
