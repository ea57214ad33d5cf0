#include "replica/libraft.h"

#include <cstdbool>
#include <cstddef>
#include <cstdint>
#include <span>

// The header checks its layout by defining types inside `sizeof`, which C++ forbids.
#ifdef __clang__
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wkeyword-macro"
#endif
#define static_assert(...) static_assert(true)  // NOLINT(readability-identifier-naming)
extern "C" {
#include <raft.h>
}
#undef static_assert
#ifdef __clang__
#pragma clang diagnostic pop
#endif

#include "replica/coding.h"

namespace mckv::replica {
namespace {

/// Of libraft's messages. They are never sent as they are.
constexpr unsigned char message_version = 2;
/// libraft only hands addresses back, and we go by ids.
constexpr const char* no_address = "";

void require_raft(int error) {
  if (error == RAFT_NOMEM) throw std::bad_alloc();
  if (error != 0)
    fail(Code::corruption, std::string("libraft cannot go on: ") + raft_strerror(error));
}

/// The caller must close it, or give it to libraft.
raft_configuration to_configuration(const Roster& roster) {
  raft_configuration configuration{};
  raft_configuration_init(&configuration);
  for (const Seat& seat : roster.seats) {
    const int error =
        raft_configuration_add(&configuration, seat.id, std::to_string(seat.id).c_str(),
                               seat.votes ? RAFT_VOTER : RAFT_STANDBY);
    if (error != 0) raft_configuration_close(&configuration);
    require_raft(error);
  }
  return configuration;
}

raft_snapshot_metadata to_metadata(const Base& base) {
  return {base.last.index, base.last.term, to_configuration(base.roster), base.roster_index};
}

/// Entries as libraft needs to see them: their terms, and the bytes of changes of members alone.
class Outlines {
 public:
  explicit Outlines(std::size_t most)
      : entries_(static_cast<raft_entry*>(raft_calloc(most + 1, sizeof(raft_entry)))),
        batch_(raft_malloc(1)) {
    if (!entries_ || !batch_) throw std::bad_alloc();
  }
  explicit Outlines(const std::vector<Entry>& entries) : Outlines(entries.size()) {
    for (const Entry& entry : entries) {
      add(entry.term);
      if (entry.kind == Entry::Kind::roster) make_change(decode<Roster>(entry.bytes));
    }
  }

  void add(Term term) { data()[size_++] = {term, RAFT_COMMAND, {}, batch_.get()}; }
  /// Of the last that was added.
  void make_change(const Roster& roster) {
    raft_entry& entry = data()[size_ - 1];
    raft_configuration configuration = to_configuration(roster);
    const int error = raft_configuration_encode(&configuration, &entry.buf);
    raft_configuration_close(&configuration);
    require_raft(error);
    entry.type = RAFT_CHANGE;
    changes_.emplace_back(entry.buf.base);
  }

  raft_entry* data() { return entries_.get(); }
  [[nodiscard]] unsigned size() const { return size_; }
  /// These two are for what libraft has freed.
  void forget_batch() { std::ignore = batch_.release(); }
  void forget_array() { std::ignore = entries_.release(); }

 private:
  struct Free {
    void operator()(void* memory) const { raft_free(memory); }
  };

  std::unique_ptr<raft_entry, Free> entries_;
  std::unique_ptr<void, Free> batch_;
  std::vector<std::unique_ptr<void, Free>> changes_;
  unsigned size_ = 0;
};

std::optional<Raft::Outgoing> to_outgoing(const raft_message& message) {
  const Id to = message.server_id;
  switch (message.type) {
    case RAFT_APPEND_ENTRIES: {
      const raft_append_entries& append = message.append_entries;
      return {{to, Append{{append.prev_log_index, append.prev_log_term}, append.leader_commit, {}},
               append.n_entries}};
    }
    case RAFT_APPEND_ENTRIES_RESULT:
      return {{to, Appended{message.append_entries_result.rejected,
                            message.append_entries_result.last_log_index}}};
    case RAFT_REQUEST_VOTE: {
      const raft_request_vote& request = message.request_vote;
      return {{to, VoteRequest{{request.last_log_index, request.last_log_term},
                               request.pre_vote,
                               request.disrupt_leader}}};
    }
    case RAFT_REQUEST_VOTE_RESULT: {
      const raft_request_vote_result& vote = message.request_vote_result;
      return {{to, Vote{vote.term, vote.pre_vote, vote.vote_granted}}};
    }
    case RAFT_TIMEOUT_NOW:
      return {
          {to, TakeOver{{message.timeout_now.last_log_index, message.timeout_now.last_log_term}}}};
    default:
      return std::nullopt;  // A member sees from each append whether it needs an image.
  }
}

raft_event event_of(raft_event_type type) {
  raft_event event{};
  event.type = type;
  return event;
}

}  // namespace

Raft::Raft(Id id, Stamp directory, Host& host)
    : id_(id), directory_(directory), host_(host), raft_(std::make_unique<raft>()) {
  raft_seed(raft_.get(), static_cast<unsigned>(host.random()));
  require_raft(raft_init(raft_.get(), nullptr, nullptr, id, no_address));
  // Even while it is off, its own formats each line in a buffer that all threads share.
  raft_->tracer = nullptr;
  raft_set_election_timeout(raft_.get(), silence_timeout.count());
  // A member that comes back from a partition then does not depose a leader that is doing well.
  raft_set_pre_vote(raft_.get(), true);
}

Raft::~Raft() { raft_close(raft_.get(), nullptr); }

Raft::Update Raft::step(raft_event& event, bool to_all) {
  event.time = static_cast<raft_time>(
      std::chrono::duration_cast<std::chrono::milliseconds>(host_.now().time_since_epoch())
          .count());
  // libraft takes a member for silent if it has not answered between two ticks, and sends to such a
  // one only when a heartbeat is due.
  raft_set_heartbeat_timeout(raft_.get(), to_all ? 0 : tick_period.count());
  raft_update raw{};
  require_raft(raft_step(raft_.get(), &event, &raw));
  Update update;
  if ((raw.flags & RAFT_UPDATE_ENTRIES) != 0) {
    update.entries = raw.entries.n;
    update.first_entry = raw.entries.index;
    if (raw.entries.batch->type == RAFT_BARRIER) raft_free(raw.entries.batch->batch);
  }
  for (const raft_message& message : std::span(raw.messages.batch, raw.messages.n)) {
    if (std::optional<Outgoing> outgoing = to_outgoing(message))
      update.messages.push_back(*std::move(outgoing));
  }
  return update;
}

Roster Raft::without_namesake(Roster roster) const {
  for (Seat& seat : roster.seats) seat.votes &= seat.id != id_ || seat.admits(directory_);
  return roster;
}

Raft::Update Raft::start(Term term, Id vote, const Base& base, const Log* log) {
  const Index last = log != nullptr ? log->last().index : base.last.index;
  Outlines outlines(last - base.last.index);
  for (Index index = base.last.index + 1; log != nullptr && index <= last; ++index) {
    outlines.add(log->term_at(index));
    if (log->rosters().contains(index))
      outlines.make_change(without_namesake(log->roster_at(index)));
  }
  raft_snapshot_metadata metadata =
      to_metadata({base.last, base.roster_index, without_namesake(base.roster)});
  raft_event event = event_of(RAFT_START);
  event.start = {
      term,           vote, last == 0 ? nullptr : &metadata, base.last.index + 1, outlines.data(),
      outlines.size()};
  try {
    return step(event);
  } catch (...) {
    outlines.forget_batch();
    outlines.forget_array();
    throw;
  }
}

Raft::Update Raft::receive(Id from, Term term, const Body& body) {
  raft_message message{};
  message.server_id = from;
  message.server_address = no_address;
  raft_event event = event_of(RAFT_RECEIVE);
  event.receive.message = &message;
  if (const auto* append = std::get_if<Append>(&body)) {
    Outlines outlines(append->entries);
    message.type = RAFT_APPEND_ENTRIES;
    message.append_entries = {message_version,       term,           append->previous.index,
                              append->previous.term, append->commit, outlines.data(),
                              outlines.size()};
    if (outlines.size() == 0) return step(event);
    // libraft frees the batch, unless it asks for some of the entries to be stored.
    outlines.forget_batch();
    Update update = step(event);
    if (update.entries != 0) raft_free(outlines.data()->batch);
    return update;
  }
  if (const auto* appended = std::get_if<Appended>(&body)) {
    message.type = RAFT_APPEND_ENTRIES_RESULT;
    message.append_entries_result = {message_version, term, appended->rejected,
                                     appended->last,  0,    0};
  } else if (const auto* request = std::get_if<VoteRequest>(&body)) {
    message.type = RAFT_REQUEST_VOTE;
    message.request_vote = {message_version,
                            request->is_trial ? term + 1 : term,
                            from,
                            request->last.index,
                            request->last.term,
                            request->is_transfer,
                            request->is_trial};
  } else if (const auto* vote = std::get_if<Vote>(&body)) {
    message.type = RAFT_REQUEST_VOTE_RESULT;
    message.request_vote_result = {message_version, vote->term, vote->is_granted,
                                   vote->is_trial,  0,          0};
  } else {
    const Position last = std::get<TakeOver>(body).last;
    message.type = RAFT_TIMEOUT_NOW;
    message.timeout_now = {message_version, term, last.index, last.term};
  }
  return step(event);
}

Raft::Update Raft::submit(const std::vector<Entry>& entries, bool to_all) {
  Outlines outlines(entries);
  raft_event event = event_of(RAFT_SUBMIT);
  event.submit = {outlines.data(), outlines.size()};
  return step(event, to_all);
}

Raft::Update Raft::note_synced(Index index) {
  raft_event event = event_of(RAFT_PERSISTED_ENTRIES);
  event.persisted_entries.index = index;
  return step(event);
}

Raft::Update Raft::note_committed(Index index, const Roster& roster) {
  raft_event event = event_of(RAFT_CONFIGURATION);
  event.configuration = {index, to_configuration(roster)};
  return step(event);
}

Raft::Update Raft::note_trimmed(const Base& base) {
  raft_event event = event_of(RAFT_SNAPSHOT);
  event.snapshot = {to_metadata(base), 0};
  return step(event);
}

Raft::Update Raft::tick() {
  raft_event event = event_of(RAFT_TIMEOUT);
  return step(event, true);
}

Raft::Update Raft::transfer(Id id) {
  raft_event event = event_of(RAFT_TRANSFER);
  event.transfer.server_id = id;
  return step(event);
}

Term Raft::term() const { return raft_current_term(raft_.get()); }
Id Raft::vote() const { return raft_voted_for(raft_.get()); }
Index Raft::commit() const { return raft_commit_index(raft_.get()); }
bool Raft::leads() const { return raft_state(raft_.get()) == RAFT_LEADER; }
bool Raft::is_candidate() const { return raft_state(raft_.get()) == RAFT_CANDIDATE; }
bool Raft::is_transferring() const { return raft_transferee(raft_.get()) != 0; }

Index Raft::match(Id id) const {
  raft_index index = 0;
  return raft_match_index(raft_.get(), id, &index) == 0 ? index : 0;
}

}  // namespace mckv::replica
