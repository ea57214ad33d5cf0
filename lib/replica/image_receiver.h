// Fetches an image when this member needs one. It goes into a file, and nothing else changes until
// all of it is there and durable. So a sender that dies, or whose store is damaged, does no harm.
#pragma once

#include "replica/consensus.h"

namespace mckv::replica {

/// Only for the member's thread.
class ImageReceiver {
 public:
  ImageReceiver(Storage& storage, Applier& applier, Consensus& consensus, Peers& peers, Host& host)
      : storage_(storage), applier_(applier), consensus_(consensus), peers_(peers), host_(host) {}

  void receive(const Envelope& envelope, Piece& piece);
  void step();

 private:
  struct Copy {
    Id from = 0;
    Stamp stamp = 0;
    std::unique_ptr<File> file;
    Instant heard;
    Instant asked{};
    Stamp image = 0;
    std::uint64_t offset = 0;
    std::uint64_t synced = 0;
    bool is_complete = false;
  };

  [[nodiscard]] bool is_needed() const {
    return consensus_.is_left_behind() || !applier_.is_whole();
  }
  void ask();
  void finish();

  Storage& storage_;
  Applier& applier_;
  Consensus& consensus_;
  Peers& peers_;
  Host& host_;
  std::optional<Copy> copy_;
  Job writing_;
};

}  // namespace mckv::replica
