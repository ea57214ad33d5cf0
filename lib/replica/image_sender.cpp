#include "replica/image_sender.h"

#include "replica/failure.h"

namespace mckv::replica {
namespace {

/// A copy that nobody has asked after for so long is given up.
constexpr std::chrono::seconds copy_timeout{10};

/// A piece that is asked for again is more likely to be on a slow link than to be lost.
constexpr std::chrono::seconds resend_after{2};

}  // namespace

void ImageSender::receive(const Envelope& envelope, const Fetch& fetch) {
  auto copy =
      std::ranges::find(copies_, fetch.copy, [](const Copy& own) { return own.wanted.copy; });
  if (copy == copies_.end()) {
    if (fetch.offset != 0) return;
    copy = copies_.insert(copy,
                          Copy{envelope.from, envelope.from_directory, fetch, false, host_.now()});
  }
  if (fetch.offset < copy->wanted.offset) return;
  // Asked twice, it says that it is still reading. If it cannot even begin, the receiver must give
  // up.
  if (fetch.offset == copy->wanted.offset && !copy->is_answered && copy->index != 0)
    peers_.reply(copy->to, Piece{fetch.copy});
  copy->wanted = fetch;
  copy->is_answered = false;
  copy->asked = host_.now();
}

void ImageSender::step() {
  for (Copy& copy : copies_) {
    copy.reading.has_ended();
    if (copy.index == 0) begin(copy);
    if (copy.index != 0 && !copy.is_answered) answer(copy);
  }
  copies_.remove_if([&](const Copy& copy) {
    return !copy.reading.is_running() && host_.now() - copy.asked >= copy_timeout;
  });
}

void ImageSender::begin(Copy& copy) {
  const Index index = applier_.applied().index;
  if (!applier_.is_whole() || !applier_.is_still() || index < copy.wanted.base) return;
  const Base base = storage_.log().base_at(index);
  // A new member must not start from a roster in which an earlier one had its id.
  const Seat* seat = base.roster.find(copy.to);
  if (copy.wanted.base == 0 && (seat == nullptr || seat->directory != copy.to_directory)) return;
  copy.reader.emplace(storage_.machine(), base, storage_.standing().term, host_.limits.piece_bytes);
  copy.index = index;
  copy.sent = {copy.wanted.copy, host_.random()};
  read_next(copy);
}

void ImageSender::read_next(Copy& copy) {
  copy.next = {copy.sent.copy, copy.sent.image, copy.sent.offset + copy.sent.bytes.size()};
  copy.reading.start(host_, [&copy] {
    trying_to("read the store for another member", [&] { copy.next.bytes = copy.reader->read(); });
    copy.next.is_last = copy.reader->is_at_end();
    if (copy.next.is_last) copy.reader.reset();
  });
}

void ImageSender::answer(Copy& copy) {
  if (!copy.sent.is_last && copy.wanted.offset == copy.sent.offset + copy.sent.bytes.size()) {
    if (copy.reading.is_running()) return;
    copy.sent = std::move(copy.next);
    copy.sent_at = {};
    if (!copy.sent.is_last) read_next(copy);
  }
  copy.is_answered = true;
  if (copy.wanted.offset != copy.sent.offset || host_.now() - copy.sent_at < resend_after ||
      host_.is_congested(peers_.address_of(copy.to)))
    return;
  copy.sent_at = host_.now();
  peers_.reply(copy.to, copy.sent);
}

Index ImageSender::least_index() const {
  Index least = UINT64_MAX;
  for (const Copy& copy : copies_) {
    if (copy.index != 0) least = std::min(least, copy.index);
  }
  return least;
}

}  // namespace mckv::replica
