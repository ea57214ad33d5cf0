#include "root/log_walk.h"

#include "space/blob.h"

namespace mckv::detail {
namespace {

bool value_is_whole(Storage& storage, LogRecord record) {
  return record.kind() != Kind::blob || is_sound([&] {
           for (const Extent& extent : BlobReference::decode(record.value()).extents) {
             std::ignore = storage.resolve(extent);
             storage.make_readable(extent);
           }
           std::string scratch;
           read_blob(storage, record.value(), scratch);
         });
}

}  // namespace

void LogWalk::resume(std::size_t offset, Timestamp last) {
  end_bytes_ = offset;
  last_ = last;
  within_write_.reset();
}

LogRecord LogWalk::next() {
  offset_ = last_ && within_write_ != true ? reader_.next_write(end_bytes_, *last_) : end_bytes_;
  const LogRecord record = reader_.read(offset_);
  if (!record || record.timestamp() == 0) return {};
  if (!last_) last_ = record.timestamp() - 1;
  if (record.timestamp() != *last_ + 1 || within_write_ == record.begins_write()) return {};
  if (values_ == Values::verified && reader_.value_may_be_torn(offset_) &&
      !value_is_whole(reader_.log().space().storage(), record)) {
    return {};
  }
  last_ = record.timestamp();
  end_bytes_ = offset_ + record.size_bytes();
  within_write_ = !record.ends_write();
  return record;
}

}  // namespace mckv::detail
