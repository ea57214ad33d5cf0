#include "engine/agenda.h"

namespace mckv::detail {

Agenda::Agenda(Graph& graph, Writer& writer, const Limits& limits, Workers workers,
               unsigned max_workers)
    : graph_(graph),
      lookout_(graph, writer, limits),
      site_{graph, writer, limits, lookout_},
      crew_(workers, max_workers, [this] { work(); }) {}

void Agenda::start() {
  {
    const Lock lock(mutex_);
    lookout_.start();
  }
  look_again();
}

void Agenda::stop() noexcept {
  stopping_ = true;
  crew_.stop();
}

void Agenda::drop_jobs() noexcept {
  std::list<Job> dropped;  // After the lock is.
  const Lock lock(mutex_);
  assert(std::ranges::none_of(jobs_, &Job::is_in_hand));
  dropped.swap(jobs_);
  is_stale_ = true;
}

void Agenda::work() noexcept {
  Hand hand(
      *this, [](const Work&) { return true; }, true);
  // Planning fails only for want of memory, and the next beat tries again.
  std::ignore = guarded([&] {
    while (!stopping_ && hand.stint() == Hand::Turn::worked) {
    }
  });
}

void Agenda::refresh() {
  if (!is_stale_) return;
  Observation& seen = sight_.seen;
  const Epochs::Guard guard(graph_.epochs());
  lookout_.observe(sight_);
  for (const Job& job : jobs_) {
    if (job.work().action != Action::merge) continue;
    Node& node = *job.claim().node;
    const std::size_t buffer = sight_.add(node, node.state(), job.buffer(), graph_, site_.limits);
    seen.buffers[buffer].is_being_merged = true;
  }
  seen.callers = {};
  for (const Call* call : calls_) seen.callers |= call->wants_;
  seen.setbacks.clear();
  for (const Setback& setback : setbacks_) seen.setbacks.push_back(setback.work);
  seen.is_damaged = failure_is_final_;
  works_ = plan(seen, site_.limits);
  is_late_ = !works_.empty() && works_.front().urgency <= Urgency::late;
  is_stale_ = false;
}

void Agenda::look_again(bool sealed) noexcept {
  {
    const Lock lock(mutex_);
    if (sealed) setbacks_.clear();
    is_stale_ = true;
    try {
      refresh();
    } catch (...) {
      return;  // For want of memory. It stays stale, and the next beat tries again.
    }
    if (works_.empty()) return;
  }
  crew_.wake();
}

void Agenda::beat() noexcept {
  {
    const Lock lock(mutex_);
    lookout_.beat();
    forgive(true);
  }
  look_again();
  bool is_neglected = false;
  {
    const Lock lock(mutex_);
    const auto turns = works_.empty() ? std::nullopt : std::optional(turns_.load());
    is_neglected = std::exchange(waiting_at_, turns) == turns && turns;
  }
  if (is_neglected) crew_.wake_stand_in();
}

void Agenda::add(Wish wish) {
  {
    const Lock lock(mutex_);
    lookout_.add(std::make_shared<Wish>(std::move(wish)));
  }
  look_again();
}

Job* Agenda::choose(Accept accept, const Job* in_hand, bool& taken) {
  refresh();
  std::vector<Job::Claim> awaited;  // Less urgent work must not keep taking these nodes.
  for (const Work& work : works_) {
    if (!accept(work)) continue;
    const Job::Claim claim = Job::Claim::of(work, sight_, graph_);
    // The job that is in its way is as urgent as the work itself.
    const auto holder = std::ranges::find_if(
        jobs_, [&](const Job& job) { return job.excludes(work.action, claim); });
    if (holder != jobs_.end()) {
      if (!holder->is_in_hand || &*holder == in_hand) return &*holder;
    } else if (std::ranges::none_of(awaited, [&](auto other) { return other.overlaps(claim); })) {
      setbacks_.reserve(setbacks_.size() + jobs_.size() + 1);  // So that it can fail.
      jobs_.emplace_back(site_, work, sight_).begun_at_turn = turns_;
      if (jobs_.back().has_its_locks()) return &jobs_.back();
      jobs_.pop_back();  // A push is passing through.
    }
    taken = true;
    awaited.push_back(claim);
  }
  return nullptr;
}

Job* Agenda::choose_begun(std::uint64_t by_turn, const Job* in_hand, bool& taken) {
  for (Job& job : jobs_) {
    if (job.begun_at_turn > by_turn) break;
    if (!job.is_in_hand || &job == in_hand) return &job;
    taken = true;
  }
  return nullptr;
}

void Agenda::end(Job& job, Status status, bool exhausted) noexcept {
  job.clean_up();
  bool is_final = false;
  {
    const Lock lock(mutex_);
    const Work& work = job.work();
    const Status reported = guarded([&] { job.report(!status.ok()); });
    if (status.ok()) status = reported;
    if (status.ok()) forgive(false);
    if (!status.ok() || exhausted) {
      const std::uint64_t node = work.buffer == nowhere ? 0 : job.claim().node->id();
      setbacks_.push_back(
          {{work.action, work.reason, node}, graph_.space().used_bytes(), !status.ok()});
    }
    if (!status.ok()) {
      for (Call* call : calls_) call->failure_ = status;
      if (work.urgency != Urgency::blocking && work.urgency != Urgency::asked)
        is_final = note_failure(status);
    }
    // The plan must be stale before the job's nodes are free, since it may have changed their keys.
    is_stale_ = true;
    jobs_.remove_if([&](const Job& other) { return &other == &job; });
    ++turns_;
  }
  if (is_final) site_.writer.refuse(status);
  turned_.notify();
}

void Agenda::forgive(bool failures) noexcept {
  std::erase_if(setbacks_, [&](const Setback& setback) {
    return (failures && setback.failed) || graph_.space().used_bytes() < setback.used_bytes;
  });
}

bool Agenda::note_failure(const Status& failure) noexcept {
  const bool is_final = failure.code() == Code::corruption || graph_.space().frozen();
  // Writers meet a lack of space for themselves, if it lasts.
  if (failure_is_final_ || (!is_final && failure.code() == Code::no_space)) return false;
  failure_ = failure;
  return failure_is_final_ = is_final;
}

Status Agenda::take_failure() noexcept {
  const Lock lock(mutex_);
  return failure_is_final_ ? failure_ : std::exchange(failure_, {});
}

Agenda::Hand::~Hand() {
  pause(job_);
  // What it has done, or left, may be work for others.
  if (!is_worker_ && effort_bytes_ != 0) agenda_.look_again();
}

Agenda::Hand::Turn Agenda::Hand::stint() {
  Job* before = job_;
  bool taken = false;
  bool has_more = false;
  {
    const Lock lock(agenda_.mutex_);
    seen_turns_ = agenda_.turns_;
    job_ = begun_by_ ? agenda_.choose_begun(*begun_by_, before, taken)
                     : agenda_.choose(accept_, before, taken);
    if (job_ != nullptr && job_ != before) job_->is_in_hand = true;
    has_more = agenda_.works_.size() > 1;
  }
  if (job_ != before) pause(before);
  outcome_ = Job::Outcome::done;
  if (job_ == nullptr) return taken ? Turn::taken : Turn::none;
  if (job_ != before && has_more) agenda_.crew_.wake();
  const Status status = guarded([this] { outcome_ = job_->advance(effort_bytes_); });
  if (outcome_ >= Job::Outcome::done)
    agenda_.end(*std::exchange(job_, nullptr), status, outcome_ == Job::Outcome::exhausted);
  return Turn::worked;
}

Agenda::Hand::Turn Agenda::Hand::job() {
  for (;;) {
    if (agenda_.stopping_) fail(Code::closed, "the store is closed");
    const Turn turn = stint();
    if (job_ == nullptr) return turn;
  }
}

void Agenda::Hand::await(Duration limit) noexcept {
  agenda_.turned_.await([this] { return agenda_.turns_ != seen_turns_; }, limit);
}

void Agenda::Hand::pause(Job* job) noexcept {
  if (job == nullptr) return;
  if (Status status = guarded([job] { job->pause(); }); !status.ok())
    return agenda_.end(*job, std::move(status), false);
  {
    const Lock lock(agenda_.mutex_);
    job->is_in_hand = false;
    ++agenda_.turns_;
  }
  agenda_.turned_.notify();
}

Agenda::Call::Call(Agenda& agenda, Observation::Callers wants, std::optional<Wish> wish)
    : agenda_(agenda), wants_(wants), wish_(wish ? std::make_shared<Wish>(*wish) : nullptr) {
  const Lock lock(agenda.mutex_);
  agenda.calls_.reserve(agenda.calls_.size() + 1);
  if (wish_) agenda.lookout_.add(wish_);
  agenda.calls_.push_back(this);
  agenda.setbacks_.clear();
  agenda.is_stale_ = true;
}

Agenda::Call::~Call() {
  const Lock lock(agenda_.mutex_);
  agenda_.lookout_.drop(wish_);
  std::erase(agenda_.calls_, this);
  agenda_.is_stale_ = true;
}

bool Agenda::Call::serve(Accept accept) {
  Hand hand(agenda_, accept);
  const Hand::Turn turn = hand.job();
  if (turn == Hand::Turn::taken) hand.await();
  return turn != Hand::Turn::none;
}

void Agenda::Call::settle() {
  {
    Hand hand(agenda_, nullptr);
    hand.keep_to_those_begun();
    for (Hand::Turn turn = hand.job(); turn != Hand::Turn::none; turn = hand.job()) {
      if (turn == Hand::Turn::taken) hand.await();
    }
  }
  agenda_.graph_.epochs().synchronize(Limits::reader_patience);
  const Lock lock(agenda_.mutex_);
  agenda_.setbacks_.clear();
  agenda_.is_stale_ = true;
}

bool Agenda::Call::is_fulfilled() const {
  const Lock lock(agenda_.mutex_);
  return agenda_.lookout_.is_fulfilled(*wish_);
}

std::optional<std::string> Agenda::Call::next_key() const {
  const Lock lock(agenda_.mutex_);
  return wish_->keys.empty() ? std::nullopt : wish_->keys.front().begin;
}

Status Agenda::Call::failure() const {
  const Lock lock(agenda_.mutex_);
  return failure_;
}

}  // namespace mckv::detail
