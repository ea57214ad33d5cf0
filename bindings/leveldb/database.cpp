#include "database.h"

#include <leveldb/write_batch.h>

#include <utility>

#include "convert.h"
#include "log.h"
#include "properties.h"

namespace mckv::adapter {
namespace {

/// LevelDB has no limit, so reading or deleting such a key is no error: it is just absent.
bool cannot_be_stored(const leveldb::Slice& key) { return key.size() > max_key_bytes; }

class HeldSnapshot final : public leveldb::Snapshot {
 public:
  explicit HeldSnapshot(const Db& db) : instant(db.snapshot()) {}
  ~HeldSnapshot() override = default;

  mckv::Snapshot instant;
};

class CursorIterator final : public leveldb::Iterator {
 public:
  CursorIterator(Cursor cursor, leveldb::Logger* log) : cursor_(std::move(cursor)), log_(log) {}

  /// Some programs, plyvel among them, take an iterator that is not valid to be at the end.
  [[nodiscard]] bool Valid() const override {
    if (cursor_.valid()) return true;
    if (const Status stop = cursor_.status(); !stop.ok() && !std::exchange(has_complained_, true))
      say(log_, "mckv ended a walk early: %s", stop.message().c_str());
    return false;
  }
  void SeekToFirst() override { cursor_.seek_first(); }
  void SeekToLast() override { cursor_.seek_last(); }
  void Seek(const leveldb::Slice& target) override { cursor_.seek(view_of(target)); }
  void Next() override { cursor_.next(); }
  void Prev() override { cursor_.prev(); }
  [[nodiscard]] leveldb::Slice key() const override { return slice_of(cursor_.key()); }
  [[nodiscard]] leveldb::Slice value() const override { return slice_of(cursor_.value()); }
  [[nodiscard]] leveldb::Status status() const override { return converted(cursor_.status()); }

 private:
  Cursor cursor_;
  leveldb::Logger* log_;
  mutable bool has_complained_ = false;
};

class BatchCopier final : public leveldb::WriteBatch::Handler {
 public:
  void Put(const leveldb::Slice& key, const leveldb::Slice& value) override {
    batch.put(view_of(key), view_of(value));
  }
  void Delete(const leveldb::Slice& key) override {
    if (!cannot_be_stored(key)) batch.erase(view_of(key));
  }

  Batch batch;
};

}  // namespace

leveldb::Status Database::finish_write(const leveldb::WriteOptions& options,
                                       const Status& written) {
  // Writers that sync at the same time share one wait for the disk.
  return converted(written.ok() && options.sync ? db_.sync() : written);
}

leveldb::Status Database::Put(const leveldb::WriteOptions& options, const leveldb::Slice& key,
                              const leveldb::Slice& value) {
  return finish_write(options, db_.put(view_of(key), view_of(value)));
}

leveldb::Status Database::Delete(const leveldb::WriteOptions& options, const leveldb::Slice& key) {
  return finish_write(options, cannot_be_stored(key) ? Status() : db_.erase(view_of(key)));
}

leveldb::Status Database::Write(const leveldb::WriteOptions& options,
                                leveldb::WriteBatch* updates) {
  BatchCopier copier;
  if (updates != nullptr) {
    if (leveldb::Status read = updates->Iterate(&copier); !read.ok()) return read;
  }
  return finish_write(options, db_.write(copier.batch));
}

const Reader& Database::reader(const leveldb::ReadOptions& options) const {
  if (options.snapshot == nullptr) return db_;
  return static_cast<const HeldSnapshot*>(options.snapshot)->instant;
}

leveldb::Status Database::Get(const leveldb::ReadOptions& options, const leveldb::Slice& key,
                              std::string* value) {
  const Status status =
      cannot_be_stored(key) ? Status(Code::not_found) : reader(options).get(view_of(key), *value);
  return status.code() == Code::not_found ? leveldb::Status::NotFound({}) : converted(status);
}

leveldb::Iterator* Database::NewIterator(const leveldb::ReadOptions& options) {
  return new CursorIterator(reader(options).cursor(), log_);
}

const leveldb::Snapshot* Database::GetSnapshot() { return new HeldSnapshot(db_); }

void Database::ReleaseSnapshot(const leveldb::Snapshot* snapshot) {
  delete static_cast<const HeldSnapshot*>(snapshot);
}

bool Database::GetProperty(const leveldb::Slice& property, std::string* value) {
  std::optional<std::string> text = describe(db_, view_of(property));
  *value = text.value_or("");
  return text.has_value();
}

void Database::GetApproximateSizes(const leveldb::Range* ranges, int count, uint64_t* sizes) {
  for (int i = 0; i < count; ++i) {
    const auto estimate =
        db_.estimate(Range::between(view_of(ranges[i].start), view_of(ranges[i].limit)));
    report("estimate a size", estimate.status());
    sizes[i] = estimate.ok() ? estimate->bytes : 0;
  }
}

void Database::CompactRange(const leveldb::Slice* first, const leveldb::Slice* last) {
  Range range;
  if (first != nullptr) range.begin = first->ToString();
  if (last != nullptr) range.end = last->ToString() + '\0';
  report("compact", db_.compact_range(range));
}

void Database::report(const char* action, const Status& status) const {
  if (!status.ok()) say(log_, "mckv failed to %s: %s", action, status.message().c_str());
}

}  // namespace mckv::adapter
