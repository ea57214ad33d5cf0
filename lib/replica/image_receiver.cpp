#include "replica/image_receiver.h"

#include "replica/failure.h"

namespace mckv::replica {
namespace {

constexpr std::chrono::milliseconds ask_again_after{500};
/// A sender that has been silent for so long is given up; sooner if another leads.
constexpr std::chrono::seconds sender_timeout{10};

}  // namespace

void ImageReceiver::step() {
  if (writing_.has_ended()) {
    copy_->heard = host_.now();
    if (!copy_->is_complete) ask();
  }
  if (copy_ && !writing_.is_running()) {
    if (copy_->is_complete && applier_.is_still()) return finish();
    const bool has_successor = consensus_.leader() != 0 && consensus_.leader() != copy_->from;
    if (!is_needed() ||
        host_.now() - copy_->heard >= (has_successor ? 2 * silence_timeout : sender_timeout)) {
      copy_.reset();
      storage_.disk().remove(partial_image_name);
    }
  }
  if (!copy_ && is_needed() && applier_.is_still() && consensus_.leader() != 0 &&
      !consensus_.leads()) {
    copy_ = {consensus_.leader(), host_.random(), storage_.disk().create(partial_image_name),
             host_.now()};
    ask();
  }
  // While the disk is slow, this keeps the sender from giving up.
  if (copy_ && host_.now() - copy_->asked >= ask_again_after) ask();
}

void ImageReceiver::ask() {
  copy_->asked = host_.now();
  peers_.reply(copy_->from, Fetch{copy_->stamp, copy_->offset, storage_.log().base().index});
}

void ImageReceiver::receive(const Envelope& envelope, Piece& piece) {
  if (!copy_ || envelope.from != copy_->from || piece.copy != copy_->stamp) return;
  Copy& copy = *copy_;
  if (piece.bytes.empty() || piece.image == copy.image) copy.heard = host_.now();
  if (piece.bytes.empty() || piece.offset != copy.offset || writing_.is_running() ||
      copy.is_complete)
    return;
  if (copy.image == 0) copy.image = piece.image;
  if (piece.image != copy.image) return;
  copy.offset += piece.bytes.size();
  copy.is_complete = piece.is_last;
  const bool syncs = copy.is_complete || copy.offset - copy.synced >= most_unsynced_bytes;
  if (syncs) copy.synced = copy.offset;
  writing_.start(host_, [&file = *copy.file, piece = std::move(piece), syncs] {
    file.write(piece.offset, piece.bytes);
    if (syncs) file.sync();
  });
}

void ImageReceiver::finish() {
  copy_.reset();
  const Position last = ImageFile(storage_.disk(), partial_image_name).head().base.last;
  const Log& log = storage_.log();
  const bool is_of_use =
      !log.reaches(last) || (!applier_.is_whole() && last.index >= log.base().index);
  if (!is_of_use) return storage_.disk().remove(partial_image_name);
  applier_.install();
  consensus_.restart();
}

}  // namespace mckv::replica
