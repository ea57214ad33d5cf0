#include "db/transaction_scan.h"

#include <algorithm>

namespace mckv::detail {
namespace {

/// A gap with fewer is not worth remembering.
constexpr std::size_t least_gap_erases = 4;

}  // namespace

TransactionScan::TransactionScan(TransactionState& transaction, Scan& scan, Range range,
                                 bool& positioned)
    : transaction_(&transaction), scan_(scan), range_(std::move(range)), positioned_(positioned) {
  assert(range_.begin && range_.end);
  transaction.scans_.push_back(this);
}

void TransactionScan::end() noexcept {
  if (transaction_ == nullptr) return;
  hand_over_read();
  std::vector<TransactionScan*>& scans = std::exchange(transaction_, nullptr)->scans_;
  scans.erase(std::find(scans.rbegin(), scans.rend(), this).base() - 1);
  positioned_ = false;
}

void TransactionScan::require_open() const {
  if (transaction_ == nullptr) fail(Code::closed, "the transaction is over");
}

void TransactionScan::hand_over_read() noexcept {
  // A transaction that cannot remember what it has read must not commit.
  transaction_->or_spoil([this] {
    transaction_->reads_.ranges.add(std::exchange(read_, Range{"", ""}));
  });
}

void TransactionScan::seek(Start start) {
  require_open();
  hand_over_read();
  at_own_write_ = false;
  const std::string_view first = *range_.begin;
  const std::string_view limit = *range_.end;
  start.key = std::min(std::max(start.key.value_or(limit), first), limit);
  read_.begin = read_.end = *start.key;
  forward_ = start.forward;
  if (const Range* gap = transaction_->gaps_.holding(start)) start = beyond(*gap);
  scan_.seek(start);
  land(start);
}

void TransactionScan::step(bool forward) {
  assert(transaction_ != nullptr && (at_own_write_ || scan_.record()));
  const Start start = forward ? Start::at(after_key_) : Start::before(key_);
  if (std::exchange(forward_, forward) != forward) {
    scan_.seek(start);
  } else if (scan_.record() && scan_.record().key() == key_) {
    scan_.step(forward);
  }
  land(start);
}

void TransactionScan::pass_erased_ranges() {
  for (; scan_.record(); ++passed_) {
    const Range* erased = transaction_->gaps_.holding(scan_.record().key());
    if (erased == nullptr) erased = transaction_->writes().erased().holding(scan_.record().key());
    if (erased == nullptr) return;
    scan_.seek(beyond(*erased));
  }
}

std::optional<Entry> TransactionScan::find_own(Start start) {
  std::optional<Entry> own;
  const Range* gap = nullptr;
  const auto stops_at = [&](const Entry& write) {
    if (!range_.contains(write.key)) return true;
    const int order =
        scan_.record() ? compare_keys(write.key, scan_.record().key()) * (forward_ ? 1 : -1) : -1;
    if (order > 0) return true;
    if (transaction_->is_live(write)) {
      own = write;
      return true;
    }
    ++passed_;
    gap = transaction_->gaps_.holding(write.key);
    if (order == 0) {
      scan_.step(forward_);
      pass_erased_ranges();
    }
    return gap != nullptr;
  };
  transaction_->writes().walk(start, stops_at);
  while (gap != nullptr)
    transaction_->writes().walk(beyond(*std::exchange(gap, nullptr)), stops_at);
  return own;
}

void TransactionScan::land(Start start) {
  passed_ = 0;
  pass_erased_ranges();
  const std::optional<Entry> own = find_own(start);
  if (passed_ >= least_gap_erases) {
    std::optional<std::string> far;
    if (own || scan_.record()) far = own ? own->key : scan_.record().key();
    transaction_->gaps_.add(forward_
                                ? Range{std::string(*start.key), far ? far : range_.end}
                                : Range{far ? *far + '\0' : range_.begin, std::string(*start.key)});
  }

  at_own_write_ = own.has_value();
  if (!own && !scan_.record()) return cover(false);
  // These are copies, so that the caller's views outlast a write to this key.
  key_ = own ? own->key : scan_.record().key();
  if (own) {
    value_ = own->value;
    expires_ = own->expires;
  }
  after_key_.assign(key_).push_back('\0');
  cover(true);
}

void TransactionScan::cover(bool found) {
  if (forward_) {
    const std::string& end = found ? after_key_ : *range_.end;
    if (*read_.end < end) *read_.end = end;
  } else {
    const std::string& begin = found ? key_ : *range_.begin;
    if (begin < *read_.begin) *read_.begin = begin;
  }
}

}  // namespace mckv::detail
