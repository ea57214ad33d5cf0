#include "replica/image.h"

#include "replica/coding.h"
#include "replica/records.h"

namespace mckv::replica {

ImageReader::ImageReader(StateMachine& machine, const Base& base, Term term,
                         std::size_t piece_bytes)
    : db_(machine.db()),
      instant_(machine.local()),
      piece_bytes_(piece_bytes),
      keyspaces_(machine.replicated_keyspaces()) {
  assert(base.last.index == machine.applied().index);
  ImageHead head{base, term, machine.applied()};
  for (const std::string& name : keyspaces_) {
    if (take(take(db_.find_keyspace(name)).compression()) != Compression::none)
      head.compressed_keyspaces.push_back(name);
  }
  append_frame(frames_, head);
  std::ranges::reverse(keyspaces_);
}

std::string ImageReader::read() {
  while (!has_last_frame_ && frames_.size() - sent_bytes_ < piece_bytes_) {
    frames_.erase(0, std::exchange(sent_bytes_, 0));
    add_frame();
  }
  std::string piece = frames_.substr(sent_bytes_, piece_bytes_);
  sent_bytes_ += piece.size();
  return piece;
}

void ImageReader::add_frame() {
  has_last_frame_ = keyspaces_.empty();
  if (has_last_frame_) return append_frame(frames_, std::string_view());
  const std::string& name = keyspaces_.back();
  const std::string begin(cursor_ ? cursor_->key() : "");
  if (!cursor_) cursor_.emplace(instant_.in(take(db_.find_keyspace(name))).cursor()).seek_first();
  RecordWriter puts;
  for (; cursor_->valid() && puts.size_bytes() < piece_bytes_; cursor_->next()) {
    const Time expires = take(cursor_->expiry()).value_or(Time::max());
    puts.add({BatchEntry::Kind::put, name, cursor_->key(), cursor_->value(), expires});
  }
  require_ok(cursor_->status());
  RecordWriter erase;
  erase.add({.kind = BatchEntry::Kind::erase_range,
             .keyspace = name,
             .key = begin,
             .end = cursor_->valid() ? std::optional(cursor_->key()) : std::nullopt});
  append_frame(frames_, std::move(erase).finish() + std::move(puts).finish());
  if (cursor_->valid()) return;
  cursor_.reset();
  keyspaces_.pop_back();
}

ImageFile::ImageFile(Disk& disk, std::string name)
    : disk_(disk),
      name_(std::move(name)),
      file_(disk.open(name_)),
      head_(decode<ImageHead>(next_body())) {}

std::string ImageFile::next_body() {
  std::optional<std::string> body = file_->read_frame(offset_);
  if (!body) disk_.fail_damaged(name_, "fails its checksum at byte " + std::to_string(offset_));
  return *std::move(body);
}

void ImageFile::install(StateMachine& machine, const std::atomic<bool>& is_stopping) {
  machine.begin_restore(head_.applied.time);
  for (const std::string& name : head_.compressed_keyspaces) machine.compress(name);
  for (std::uint64_t synced = offset_;;) {
    if (is_stopping) fail(Code::closed, "the member has stopped");
    const std::string body = next_body();
    const auto records = decode<std::string_view>(body);
    if (records.empty()) return machine.end_restore(head_.applied);
    machine.restore(records);
    if (offset_ - synced < most_unsynced_bytes) continue;
    machine.sync();
    synced = offset_;
  }
}

}  // namespace mckv::replica
