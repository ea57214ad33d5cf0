#include "database.h"

#include <leveldb/write_batch.h>

#include "iterator.h"
#include "properties.h"
#include "vocabulary.h"

namespace mckv::adapter {
namespace {

/// LevelDB has no limit, so reading or deleting such a key is no error: it is just absent.
bool cannot_be_stored(const leveldb::Slice& key) { return key.size() > max_key_bytes; }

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

leveldb::Status Database::Get(const leveldb::ReadOptions& options, const leveldb::Slice& key,
                              std::string* value) {
  const auto get_from = [&](const Reader& reader) {
    const Status status =
        cannot_be_stored(key) ? Status(Code::not_found) : reader.get(view_of(key), *value);
    return status.code() == Code::not_found ? leveldb::Status::NotFound({}) : converted(status);
  };
  if (options.snapshot == nullptr) return get_from(db_);
  const auto snapshot = snapshots_.find(options.snapshot);
  return snapshot.ok() ? get_from(**snapshot) : converted(snapshot.status());
}

leveldb::Iterator* Database::NewIterator(const leveldb::ReadOptions& options) {
  if (options.snapshot == nullptr) return new_iterator(db_.cursor(), log_);
  const auto snapshot = snapshots_.find(options.snapshot);
  if (!snapshot.ok()) return new_iterator(snapshot.status(), log_);
  return new_iterator((*snapshot)->cursor(), log_);
}

const leveldb::Snapshot* Database::GetSnapshot() { return snapshots_.hold(db_.snapshot()); }

void Database::ReleaseSnapshot(const leveldb::Snapshot* snapshot) { snapshots_.release(snapshot); }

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
  if (!status.ok()) log_->say(std::string("mckv failed to ") + action + ": " + status.message());
}

}  // namespace mckv::adapter
