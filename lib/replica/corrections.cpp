#include "replica/corrections.h"

#include <algorithm>
#include <span>

namespace mckv::replica {

void Corrections::observe() {
  if (raft_state(&raft_) == RAFT_LEADER && led_term_ != raft_.current_term) {
    led_term_ = raft_.current_term;
    term_start_ = raft_last_index(&raft_) + 1;
  }
  // An installed snapshot has brought its own configuration, in place of the uncommitted one.
  raft_index& uncommitted = raft_.configuration_uncommitted_index;
  if (raft_.snapshot.put.data == nullptr &&
      (uncommitted <= raft_.log.offset || uncommitted > raft_last_index(&raft_)))
    uncommitted = 0;
  if (uncommitted != 0 || committed_index_ == raft_.configuration_index) return;
  committed_.clear();
  for (const raft_server& server : servers_of(raft_))
    committed_.push_back({{server.id, server.address}, server.role});
  committed_index_ = raft_.configuration_index;
}

bool Corrections::admit(const raft_message& message) {
  observe();
  if (message.type == RAFT_IO_APPEND_ENTRIES_RESULT && raft_state(&raft_) == RAFT_LEADER) {
    const raft_append_entries_result& result = message.append_entries_result;
    return result.term != raft_.current_term || result.rejected != 0 ||
           result.last_log_index <= raft_.commit_index || result.last_log_index >= term_start_;
  }
  if (message.type == RAFT_IO_INSTALL_SNAPSHOT)
    note_match(message.install_snapshot.term, message.install_snapshot.last_index);
  if (message.type != RAFT_IO_APPEND_ENTRIES) return true;

  const raft_append_entries& append = message.append_entries;
  if (append.term < raft_.current_term ||
      term_at(raft_, append.prev_log_index) != append.prev_log_term)
    return true;  // libraft rejects it.
  note_match(append.term, append.prev_log_index + append.n_entries);
  if (committed_index_ == raft_.configuration_index && overwrites_change(append)) undo_change();
  return true;
}

void Corrections::amend(raft_message& message) const {
  if (message.type != RAFT_IO_APPEND_ENTRIES_RESULT) return;
  raft_append_entries_result& result = message.append_entries_result;
  if (result.rejected != 0) return;
  result.last_log_index =
      std::min(result.last_log_index, result.term == matched_term_ ? matched_ : 0);
}

void Corrections::note_match(raft_term term, raft_index index) {
  if (term < matched_term_) return;
  matched_ = term == matched_term_ ? std::max(matched_, index) : index;
  matched_term_ = term;
}

bool Corrections::overwrites_change(const raft_append_entries& append) const {
  raft_index index = append.prev_log_index;
  for (const raft_entry& entry : std::span(append.entries, append.n_entries)) {
    if (++index > raft_.configuration_uncommitted_index) break;
    const raft_term held = term_at(raft_, index);
    if (held != 0 && held != entry.term) return true;
  }
  return false;
}

void Corrections::undo_change() {
  raft_configuration former{};
  raft_configuration_init(&former);
  for (const auto& [member, role] : committed_) {
    if (raft_configuration_add(&former, member.id, member.address.c_str(), role) == 0) continue;
    raft_configuration_close(&former);
    throw std::bad_alloc();
  }
  raft_configuration_close(&raft_.configuration);
  raft_.configuration = former;
  raft_.configuration_uncommitted_index = 0;
}

}  // namespace mckv::replica
