#include "replica/message.h"

#include "replica/coding.h"

namespace mckv::replica {
namespace {

/// libraft asserts all of this, and so would end the process.
bool is_possible(const Append& append, Term term) {
  if ((append.previous.index == 0) != (append.previous.term == 0)) return false;
  Term least = std::max<Term>(append.previous.term, 1);
  for (const Entry& entry : append.entries) {
    if (entry.term < std::exchange(least, entry.term) || entry.kind > Entry::Kind::writes)
      return false;
    if (entry.kind != Entry::Kind::roster) continue;
    const auto roster = decode<Roster>(entry.bytes);
    roster.require_valid();
    if (roster.voters() == 0) return false;
  }
  return least <= term;
}

}  // namespace

std::optional<Message> parse_message(std::string_view bytes) try {
  auto message = decode<Message>(bytes);
  const Envelope& envelope = message.envelope;
  require_valid({envelope.from, envelope.address});
  const auto* append = std::get_if<Append>(&message.body);
  if (envelope.from_directory == 0 || (append != nullptr && !is_possible(*append, envelope.term)))
    return std::nullopt;
  return message;
} catch (const Failure&) {
  return std::nullopt;
}

}  // namespace mckv::replica
