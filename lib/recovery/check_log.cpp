#include "recovery/check_log.h"

#include "graph/range_tombstones.h"
#include "pool/blob.h"
#include "recovery/check_run.h"
#include "root/log_reader.h"

namespace mckv::detail {
namespace {

/// How far past what is known to be durable a record is looked for: two of the largest.
constexpr std::size_t resume_window_bytes = 256 * kib;

class LogCheck {
 public:
  LogCheck(const Storage& storage, const RedoLog& log, std::optional<Timestamp>& last,
           Findings& findings)
      : storage_(storage),
        log_(log),
        reader_(*log.pages(), log.id()),
        durable_bytes_(std::min(log.watermark().value_or(SIZE_MAX), reader_.capacity_bytes())),
        last_(last),
        findings_(findings) {}

  void run() {
    check_header();
    for (std::size_t offset = 0; offset != SIZE_MAX;) {
      const std::size_t stop = read_in_turn(offset);
      if (!is_damage(stop)) return;
      // The rest of a batch is worth more than its being whole: it may be most of the store.
      take_write();
      offset = resume_after(stop);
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

  [[nodiscard]] Timestamp newest() const { return last_.value_or(0) + write_.size(); }

  /// Takes whole writes from `offset` on. Returns where the first record is that does not follow.
  std::size_t read_in_turn(std::size_t offset) {
    while (const Record record = reader_.read(offset)) {
      if (!last_ && record.timestamp() != 0) last_ = record.timestamp() - 1;
      if (record.timestamp() != newest() + 1) break;
      // A blob shares its write's fence or sync, so a crash may have kept the record without it.
      if (offset >= durable_bytes_ && !value_is_sound(record)) break;
      write_.push_back(offset);
      offset += record.size_bytes();
      if (record.ends_write()) take_write();
    }
    return offset;
  }

  bool is_damage(std::size_t stop) {
    if (stop < durable_bytes_ || (!write_.empty() && write_.front() < durable_bytes_)) return true;
    // On a fenced medium each write is durable before the next begins.
    const Record next = reader_.read(stop);
    return log_.fenced() && ((next && next.timestamp() > newest() + 1) ||
                             reader_.find_write(stop + record_alignment, newest(),
                                                resume_window_bytes) != reader_.capacity_bytes());
  }

  /// Reports the damage at `stop`. Returns where the next record is; SIZE_MAX if there is none.
  std::size_t resume_after(std::size_t stop) {
    const std::size_t end =
        std::min(std::max(stop, durable_bytes_) + resume_window_bytes, reader_.capacity_bytes());
    const auto resumes = [&](std::size_t offset) {
      return reader_.stamp_at(offset) >> 8 > newest() + (last_ ? 1 : 0) && reader_.read(offset);
    };
    std::size_t offset = stop;
    while (offset < end && !resumes(offset)) offset += record_alignment;
    const bool found = offset < end;

    const Timestamp before = found ? reader_.stamp_at(offset) >> 8 : end_of_time;
    if (found || log_.watermark()) {
      findings_.add_fault(
          storage_.locate(reader_.byte_at(stop)), all_keys(),
          offset == stop ? "writes are missing before this one in the log" : "the log is damaged");
    }
    findings_.losses.push_back({all_keys(), before});
    last_ = found ? std::optional(before - 1) : std::nullopt;
    return found ? offset : SIZE_MAX;
  }

  [[nodiscard]] bool value_is_sound(Record record) {
    return record.kind() != Kind::blob || is_sound([&] { value_of(record, storage_, scratch_); });
  }

  void take_write() {
    for (const std::size_t offset : write_) {
      Record record = reader_.read(offset);
      if (!record) storage_.fail_damaged("the log", reader_.byte_at(offset));
      last_ = record.timestamp();
      ++findings_.report.log_records;
      if (is_range(record.kind())) {
        findings_.erased.push_back(
            {range_of(record.kind(), record.key(), record.value()), record.timestamp()});
        continue;
      }
      if (record.data() != reader_.byte_at(offset)) {
        record = Record(findings_.joined.emplace_back(record.bytes()).data());
      }
      if (record.kind() == Kind::blob)
        check_blob(storage_, record, reader_.byte_at(offset), findings_);
      findings_.logged.push_back(record);
    }
    write_.clear();
  }

  const Storage& storage_;
  const RedoLog& log_;
  LogReader reader_;
  std::size_t durable_bytes_;
  std::optional<Timestamp>& last_;
  Findings& findings_;
  std::vector<std::size_t> write_;  // The offsets of the records of a write that has not ended.
  std::string scratch_;
};

}  // namespace

void check_log(const Storage& storage, const RedoLog& log, std::optional<Timestamp>& last,
               Findings& findings) {
  LogCheck(storage, log, last, findings).run();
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
