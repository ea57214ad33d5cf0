#include "replica/proposer.h"

#include "replica/failure.h"
#include "replica/records.h"

namespace mckv::replica {
namespace {

/// The longest that a batch is held back for other writers to share it.
constexpr std::chrono::microseconds company_timeout{500};
/// While any key has yet to expire, an idle group's time moves on this often.
constexpr std::chrono::seconds time_period{1};
/// A batch takes no more requests once it fills so many entries, and so many are synced at a time.
constexpr std::size_t entries_at_once = 8;

/// The keys of some conditions, as they will be at a `time` and after records that have not been
/// applied yet.
class Lookahead {
 public:
  Lookahead(const Db& db, Time time) : db_(db), time_(time) {}

  /// Call it for every key before any records are added.
  void watch(const std::string& key) {
    if (values_.contains(key)) return;
    std::optional<std::string>& value = values_[key];
    const Result<std::optional<Time>> expires = db_.expiry(key);
    if (expires.status().code() != Code::not_found && take(expires).value_or(Time::max()) > time_)
      value = take(db_.get(key));
  }
  void add(std::string_view records) {
    if (!values_.empty()) read_records(records, [&](const BatchEntry& entry) { add(entry); });
  }
  [[nodiscard]] bool holds(const Request::Condition& condition) const {
    return values_.at(condition.key) == condition.expected;
  }

 private:
  void add(const BatchEntry& entry) {
    if (!entry.keyspace.empty()) return;
    const bool is_range = entry.kind == BatchEntry::Kind::erase_range;
    for (auto at = values_.lower_bound(entry.key); at != values_.end(); ++at) {
      auto& [key, value] = *at;
      if (is_range ? entry.end && key >= *entry.end : key != entry.key) return;
      value.reset();
      if (entry.kind == BatchEntry::Kind::put && entry.expires > time_) value = entry.value;
    }
  }

  const Db& db_;
  Time time_;
  std::map<std::string, std::optional<std::string>, std::less<>> values_;
};

}  // namespace

void Proposer::settle() {
  awaits_company_ = false;
  if (!batch_) return;
  const Index last = batch_->last;
  const bool is_made =
      last != 0 && last <= consensus_.commit() && storage_.log().term_at(last) == batch_->term;
  if (!is_made) {
    if (!consensus_.leads() || consensus_.term() != batch_->term)
      abandon({Code::busy, "the member has lost the lead"});
    return;
  }
  if (applier_.applied().index < last) return;
  last_demand_ = batch_->requests.size() + waiting_.size();
  for (Decided& request : batch_->requests) request.answer.set_value(std::move(request.outcome));
  batch_.reset();
  company_deadline_ = host_.now() + company_timeout;
}

std::size_t Proposer::requests_wanted() const {
  if (batch_) return SIZE_MAX;
  return awaits_company_ ? last_demand_ - waiting_.size() : 1;
}

bool Proposer::is_time_due() const {
  return applier_.applied().time < applier_.applied().last_expiry &&
         host_.now() - proposed_ >= time_period;
}

void Proposer::propose() {
  assert(!batch_);
  if (waiting_.empty() && !is_time_due()) return;
  // Writers that have just been answered are about to write again. If the first of them went alone,
  // the others would wait for its whole round. A lone writer is never held back.
  awaits_company_ = waiting_.size() < last_demand_ && host_.now() < company_deadline_;
  if (awaits_company_) return;
  proposed_ = host_.now();
  gather(batch_.emplace(Proposal{consensus_.term(), peers_.agreed_time(applier_.applied().time)}));
  submit_parts();
}

void Proposer::gather(Proposal& batch) {
  Lookahead lookahead(storage_.machine().db(), batch.time);
  std::size_t count = 0;
  for (std::size_t size_bytes = 0;
       count < waiting_.size() && size_bytes < entries_at_once * host_.limits.entry_bytes;
       ++count) {
    size_bytes += waiting_[count].records.size();
    if (waiting_[count].condition) lookahead.watch(waiting_[count].condition->key);
  }
  batch.requests.reserve(count);
  for (; count != 0; --count, waiting_.pop_front()) {
    Request& request = waiting_.front();
    const bool holds = !request.condition || lookahead.holds(*request.condition);
    batch.requests.push_back({std::move(request.answer), Status(holds ? Code::ok : Code::conflict),
                              holds && !request.records.empty()});
    if (!holds) continue;
    lookahead.add(request.records);
    // This reuses whichever of the two has room.
    batch.records = std::move(batch.records) + std::move(request.records);
  }
}

void Proposer::submit_parts() {
  Proposal& batch = *batch_;
  for (std::size_t count = 0; count < entries_at_once && has_parts(); ++count) {
    std::string bytes = batch.records.substr(batch.submitted_bytes, host_.limits.entry_bytes);
    batch.submitted_bytes += bytes.size();
    const bool is_last = batch.submitted_bytes == batch.records.size();
    if (is_last) {
      batch.last = storage_.log().last().index + 1;
      std::string().swap(batch.records);
    }
    consensus_.submit(
        {0, is_last ? Entry::Kind::writes : Entry::Kind::part, batch.time, std::move(bytes)});
  }
}

void Proposer::refuse_waiting(const Status& reason) {
  for (; !waiting_.empty(); waiting_.pop_front()) waiting_.front().answer.set_value(reason);
}

void Proposer::abandon(const Status& reason) {
  if (!batch_) return;
  const Status unknown(Code::io_error, "the write may or may not be made: " + reason.message());
  for (Decided& request : batch_->requests)
    request.answer.set_value(request.writes && batch_->last != 0 ? unknown : reason);
  batch_.reset();
}

}  // namespace mckv::replica
