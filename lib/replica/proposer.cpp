#include "replica/proposer.h"

namespace mckv::replica {
namespace {

/// An entry takes no more requests once it is this large.
constexpr std::size_t full_entry_bytes = std::size_t{1} << 20;

/// The default keyspace as it will be after some records that have not been applied yet.
class Lookahead {
 public:
  explicit Lookahead(Db& db) : db_(db) {}

  /// `records` may only grow from one call to the next.
  bool holds(const Request::Condition& condition, std::string_view records) {
    if (!draft_) draft_ = db_.begin();
    read_records(records.substr(std::exchange(seen_bytes_, records.size())),
                 [&](const BatchEntry& entry) { add(entry); });
    Result<std::string> value = draft_->get(condition.key);
    if (value.status().code() == Code::not_found) return !condition.expected;
    return take(std::move(value)) == condition.expected;
  }

 private:
  void add(const BatchEntry& entry) {
    if (!entry.keyspace.empty()) return;
    switch (entry.kind) {
      case BatchEntry::Kind::put:
        return draft_->put(entry.key, entry.value, entry.expires);
      case BatchEntry::Kind::erase:
        return draft_->erase(entry.key);
      case BatchEntry::Kind::erase_range:
        return draft_->erase_range(range_of(entry));
    }
  }

  Db& db_;
  std::optional<Transaction> draft_;  // Never committed.
  std::size_t seen_bytes_ = 0;
};

}  // namespace

void Proposer::step() {
  if (under_way_) return;
  if (!proposed_.empty()) abandon_proposed({Code::busy, "the member lost the lead for a time"});
  // A new leader does not know which of its entries are committed until one of its own is.
  if (!is_current()) return propose({});
  if (can_take_next()) propose(gather());
}

void Proposer::refuse(const Status& reason) {
  abandon_proposed(reason);
  for (; !waiting_.empty(); waiting_.pop_front()) waiting_.front().answer.set_value(reason);
}

void Proposer::abandon_proposed(const Status& reason) {
  if (proposed_.empty()) return;
  const Status unknown(Code::io_error, "the write may or may not be made: " + reason.message());
  for (Proposed& request : proposed_) request.answer.set_value(request.writes ? unknown : reason);
  proposed_.clear();
}

bool Proposer::can_take_next() const {
  return !waiting_.empty() && !(waiting_.front().has_puts && fsm_.holds_back_puts());
}

std::string Proposer::gather() {
  std::string records;
  Lookahead lookahead(db_);
  proposed_.reserve(waiting_.size());
  for (; can_take_next() && records.size() < full_entry_bytes; waiting_.pop_front()) {
    Request& request = waiting_.front();
    Status outcome;
    if (request.condition && !lookahead.holds(*request.condition, records)) {
      outcome = Status(Code::conflict);
    } else if (request.has_puts) {
      outcome = fsm_.room();
      if (!outcome.ok()) fsm_.measure_again();
    }
    if (outcome.ok()) records += request.records;
    const bool writes = outcome.ok() && !request.records.empty();
    proposed_.push_back({std::move(request.answer), std::move(outcome), writes});
  }
  return records;
}

void Proposer::propose(std::string_view records) {
  const raft_buffer entry = to_raft_buffer({MessageType::entry, 0, records});
  apply_.data = this;
  under_way_ = true;
  const int error =
      raft_apply(&raft_, &apply_, &entry, 1, [](struct raft_apply* apply, int status, void*) {
        static_cast<Proposer*>(apply->data)->finish(status);
      });
  if (error == 0) return;
  raft_free(entry.base);
  under_way_ = false;
  require_ok(raft_failure(error, "cannot append to the Raft log"));
}

void Proposer::finish(int error) noexcept {
  under_way_ = false;
  // After a failure the answers wait for the next step, which knows the cause.
  if (error != 0) return;
  applied_term_ = raft_.current_term;
  last_demand_ = proposed_.size() + waiting_.size();
  for (Proposed& request : proposed_) request.answer.set_value(std::move(request.outcome));
  proposed_.clear();
}

}  // namespace mckv::replica
