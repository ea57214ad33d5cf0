// Gives images to the members that ask. Each costs a few pieces of memory, and what its snapshot
// keeps in the store. An image is committed whoever leads, so a deposed leader goes on sending.
#pragma once

#include <list>

#include "replica/peers.h"

namespace mckv::replica {

/// Only for the member's thread.
class ImageSender {
 public:
  ImageSender(Storage& storage, const Applier& applier, Peers& peers, Host& host)
      : storage_(storage), applier_(applier), peers_(peers), host_(host) {}

  void receive(const Envelope& envelope, const Fetch& fetch);
  void step();
  /// The receivers will need the entries after this one.
  [[nodiscard]] Index least_index() const;

 private:
  struct Copy {
    Id to = 0;
    Stamp to_directory = 0;
    Fetch wanted;
    bool is_answered = false;
    Instant asked;

    std::optional<ImageReader> reader{};
    Index index = 0;
    Piece sent{};  ///< Kept until the next is asked for.
    Instant sent_at{};
    Piece next{};  ///< The job's, while that runs.
    Job reading{};
  };

  void begin(Copy& copy);
  void read_next(Copy& copy);
  void answer(Copy& copy);

  Storage& storage_;
  const Applier& applier_;
  Peers& peers_;
  Host& host_;
  std::list<Copy> copies_;
};

}  // namespace mckv::replica
