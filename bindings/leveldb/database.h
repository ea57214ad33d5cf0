#pragma once

#include <leveldb/db.h>
#include <mckv/db.h>

#include <memory>

#include "log.h"
#include "snapshots.h"

namespace mckv::adapter {

/// The default keyspace of a store, as LevelDB's headers describe a database. Safe from any thread.
class Database final : public leveldb::DB {
 public:
  /// `log` hears of the failures that LevelDB's calls have no way to return.
  Database(Db db, Log log) : db_(std::move(db)), log_(std::make_shared<Log>(std::move(log))) {}
  ~Database() override { report("close", db_.close()); }

  leveldb::Status Put(const leveldb::WriteOptions& options, const leveldb::Slice& key,
                      const leveldb::Slice& value) override;
  leveldb::Status Delete(const leveldb::WriteOptions& options, const leveldb::Slice& key) override;
  leveldb::Status Write(const leveldb::WriteOptions& options,
                        leveldb::WriteBatch* updates) override;
  leveldb::Status Get(const leveldb::ReadOptions& options, const leveldb::Slice& key,
                      std::string* value) override;
  leveldb::Iterator* NewIterator(const leveldb::ReadOptions& options) override;
  const leveldb::Snapshot* GetSnapshot() override;
  void ReleaseSnapshot(const leveldb::Snapshot* snapshot) override;
  bool GetProperty(const leveldb::Slice& property, std::string* value) override;
  void GetApproximateSizes(const leveldb::Range* ranges, int count, uint64_t* sizes) override;
  void CompactRange(const leveldb::Slice* first, const leveldb::Slice* last) override;

 private:
  leveldb::Status finish_write(const leveldb::WriteOptions& options, const Status& written);
  void report(const char* action, const Status& status) const;

  Db db_;
  HeldSnapshots snapshots_;
  std::shared_ptr<const Log> log_;  // Iterators share it.
};

}  // namespace mckv::adapter
