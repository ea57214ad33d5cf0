// Turns a leader's requests into entries. One batch of them is under way at a time, and all that
// arrive meanwhile share the next. So the store is up to date whenever a batch is made, and the
// leader can decide each condition itself.
#pragma once

#include <deque>

#include "replica/consensus.h"
#include "replica/request.h"

namespace mckv::replica {

/// Only for the member's thread.
class Proposer {
 public:
  Proposer(Storage& storage, const Applier& applier, Consensus& consensus, const Peers& peers,
           Host& host)
      : storage_(storage), applier_(applier), consensus_(consensus), peers_(peers), host_(host) {}

  void submit(Request request) { waiting_.push_back(std::move(request)); }

  /// Answers the batch under way, if it has been applied or the lead has been lost.
  void settle();
  /// Makes a batch, if there is cause. All of the leader's log must have been applied.
  void propose();
  /// Whether some of the batch has yet to go into the log. Nothing else may, until it has.
  [[nodiscard]] bool has_parts() const { return batch_ && batch_->last == 0; }
  void submit_parts();

  /// Answers the requests that have not been begun.
  void refuse_waiting(const Status& reason);
  void abandon(const Status& reason);

  /// So many more requests are worth a turn.
  [[nodiscard]] std::size_t requests_wanted() const;
  /// When it stops waiting for them.
  [[nodiscard]] Instant deadline() const {
    return awaits_company_ ? company_deadline_ : Instant::max();
  }

 private:
  struct Decided {
    std::promise<Status> answer;
    Status outcome;
    bool writes;
  };
  struct Proposal {
    Term term = 0;
    Time time;
    std::string records{};
    std::vector<Decided> requests{};
    std::size_t submitted_bytes = 0;
    Index last = 0;  ///< Of its entries, once all are in the log.
  };

  [[nodiscard]] bool is_time_due() const;
  void gather(Proposal& batch);

  Storage& storage_;
  const Applier& applier_;
  Consensus& consensus_;
  const Peers& peers_;
  Host& host_;

  std::deque<Request> waiting_;
  std::optional<Proposal> batch_;
  Instant proposed_;
  std::size_t last_demand_ = 0;
  Instant company_deadline_;
  bool awaits_company_ = false;
};

}  // namespace mckv::replica
