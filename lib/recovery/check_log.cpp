#include "recovery/check.h"
#include "root/log_walk.h"

namespace mckv::detail {
namespace {

class LogCheck {
 public:
  LogCheck(const BareStorage& storage, LogReader& reader, std::optional<Timestamp>& last,
           Findings& findings)
      : storage_(storage), log_(reader.log()), reader_(reader), last_(last), findings_(findings) {}

  void run() {
    check_header();
    LogWalk walk(reader_, last_, LogWalk::Values::verified);
    while (take_whole_writes(walk)) {
      // The rest of a batch is worth more than its being whole: it may be most of the store.
      take_write();
      const std::optional<std::size_t> offset = resume_after(walk.offset());
      if (!offset) return;
      walk.resume(*offset, *last_);
    }
  }

 private:
  void check_header() {
    const Pages::Piece& first = log_.pages()->pieces().front();
    if (!log_.watermark()) {
      return findings_.add_fault(storage_.locate(first.data), all_keys(),
                                 "the header of a log is damaged, so its length is unknown");
    }
    const auto label = Label::read(first.data, first.extent);
    if (!label || label->owner_id != log_.id() || label->number != log_.number() ||
        listed_extents(first.data, *label).size() != log_.pages()->pieces().size()) {
      findings_.add_fault(storage_.locate(first.data), no_keys(), "the label of a log is damaged");
    }
  }

  /// Takes them for as long as the walk goes on. Returns whether it was damage that stopped it.
  bool take_whole_writes(LogWalk& walk) {
    std::size_t whole_bytes = walk.end_bytes();
    while (const LogRecord record = walk.next()) {
      write_.push_back(walk.offset());
      if (!record.ends_write()) continue;
      take_write();
      whole_bytes = walk.end_bytes();
    }
    if (walk.last()) last_ = *walk.last() - write_.size();
    return reader_.next_was_durable(whole_bytes, last_.value_or(0)) || is_unreadable(walk.offset());
  }

  bool is_unreadable(std::size_t stop) {
    // What the device will not read may have been a whole write.
    const RecordHeader header = reader_.header_at(stop);
    const std::size_t end = std::min(stop + header.size_bytes(), reader_.capacity_bytes());
    for (std::size_t at = stop; at < end; at = round_up(at + 1, page_bytes)) {
      if (storage_.is_unreadable(reader_.byte_at(at))) return true;
    }
    return false;
  }

  /// Reports the damage at `stop`. Returns where the next record is, if there is one.
  std::optional<std::size_t> resume_after(std::size_t stop) {
    const std::size_t end =
        std::min(std::max(stop, reader_.durable_bytes()) + LogReader::search_bytes,
                 reader_.capacity_bytes());
    const auto resumes = [&](std::size_t offset) {
      return reader_.header_at(offset).stamp >> 8 > (last_ ? *last_ + 1 : 0) &&
             reader_.read(offset);
    };
    std::size_t offset = stop;
    while (offset < end && !resumes(offset)) offset += record_alignment;
    const bool found = offset < end;

    const Timestamp before = found ? reader_.header_at(offset).stamp >> 8 : end_of_time;
    if (found || log_.watermark()) {
      findings_.add_fault(
          storage_.locate(reader_.byte_at(stop)), all_keys(),
          offset == stop ? "writes are missing before this one in the log" : "the log is damaged");
    }
    findings_.losses.push_back({all_keys(), before});
    last_ = found ? std::optional(before - 1) : std::nullopt;
    return found ? std::optional(offset) : std::nullopt;
  }

  void take_write() {
    for (const std::size_t offset : write_) {
      const LogRecord stored = reader_.read(offset);
      if (!stored) storage_.fail_damaged("the log", reader_.byte_at(offset));
      const Record record = reader_.decode(stored);
      last_ = record.timestamp();
      ++findings_.report.log_records;
      if (is_range(record.kind())) {
        findings_.erased.push_back(
            {range_of(record.kind(), record.key(), record.value()), record.timestamp()});
        continue;
      }
      if (record.kind() == Kind::blob)
        check_blob(storage_, record, reader_.byte_at(offset), findings_);
      // What does not lie on the medium as it is lasts only until the reader moves on.
      Entry entry = record.entry();
      const bool in_place = stored.data() == reader_.byte_at(offset);
      if (!in_place || entry.key.data() != stored.key().data())
        entry.key = findings_.copies.emplace_back(entry.key);
      if (!in_place) entry.value = findings_.copies.emplace_back(entry.value);
      findings_.logged.emplace_back(entry, record.timestamp());
    }
    write_.clear();
  }

  const BareStorage& storage_;
  const RedoLog& log_;
  LogReader& reader_;
  std::optional<Timestamp>& last_;
  Findings& findings_;
  std::vector<std::size_t> write_;  // The offsets of the records of a write that has not ended.
};

}  // namespace

void check_log(const BareStorage& storage, LogReader& reader, std::optional<Timestamp>& last,
               Findings& findings) {
  LogCheck(storage, reader, last, findings).run();
}

std::vector<Extent> listed_extents(const char* header, const Label& label) {
  const std::string_view rest =
      std::string_view(header, RedoLog::header_bytes).substr(RedoLog::extents_offset);
  const std::string_view list = rest.substr(sizeof(std::uint32_t), label.used_bytes);
  std::vector<Extent> extents;
  if (load<std::uint32_t>(rest.data()) ==
      checksum(list, salt(label.owner_id, RedoLog::extents_offset))) {
    Decoder decoder(list, "");
    is_sound([&] { extents = Pages::decode(decoder); });
  }
  return extents;
}

}  // namespace mckv::detail
