#include "iterator.h"

#include <utility>

#include "vocabulary.h"

namespace mckv::adapter {
namespace {

void complain(const Log& log, const Status& failure) {
  log.say("mckv ended a walk early: " + failure.message());
}

/// Its const members change nothing, since LevelDB lets several threads call them at once.
class CursorIterator final : public leveldb::Iterator {
 public:
  CursorIterator(Cursor cursor, std::shared_ptr<const Log> log)
      : cursor_(std::move(cursor)), log_(std::move(log)) {}

  void SeekToFirst() override {
    cursor_.seek_first();
    note_failure();
  }
  void SeekToLast() override {
    cursor_.seek_last();
    note_failure();
  }
  void Seek(const leveldb::Slice& target) override {
    cursor_.seek(view_of(target));
    note_failure();
  }
  void Next() override {
    cursor_.next();
    note_failure();
  }
  void Prev() override {
    cursor_.prev();
    note_failure();
  }
  [[nodiscard]] bool Valid() const override { return cursor_.valid(); }
  [[nodiscard]] leveldb::Slice key() const override { return slice_of(cursor_.key()); }
  [[nodiscard]] leveldb::Slice value() const override { return slice_of(cursor_.value()); }
  [[nodiscard]] leveldb::Status status() const override {
    return converted(first_failure_.ok() ? cursor_.status() : first_failure_);
  }

 private:
  /// The cursor forgets it at its next seek.
  void note_failure() {
    if (cursor_.valid() || !first_failure_.ok()) return;
    first_failure_ = cursor_.status();
    if (!first_failure_.ok()) complain(*log_, first_failure_);
  }

  Cursor cursor_;
  std::shared_ptr<const Log> log_;
  Status first_failure_;
};

}  // namespace

leveldb::Iterator* new_iterator(Result<Cursor> cursor, std::shared_ptr<const Log> log) {
  if (cursor.ok()) return new CursorIterator(*std::move(cursor), std::move(log));
  complain(*log, cursor.status());
  return leveldb::NewErrorIterator(converted(cursor.status()));
}

}  // namespace mckv::adapter
