// All that a member keeps, and the order in which it changes, so that a crash at any step leaves a
// member that opens and has forgotten nothing that it told another.
#pragma once

#include "replica/image.h"
#include "replica/log.h"

namespace mckv::replica {

/// Who a member is, and its part in the elections so far.
struct Standing {
  Stamp directory = 0;
  /// Says who founded its group, and is in all its messages. A member that joins has none at first.
  Stamp founding = 0;
  Term term = 0;
  Id vote = 0;

  static auto fields(auto& self) {
    return std::tie(self.directory, self.founding, self.term, self.vote);
  }
  friend bool operator==(const Standing&, const Standing&) = default;
};

/// The founding of every group that release 1.1 made.
inline constexpr Stamp founding_of_1_1 = 1;
/// The file into which an image is received.
inline const std::string partial_image_name = "image-partial";

/// For one thread, but see `install_image`.
class Storage {
 public:
  /// Whether the disk holds a member. One whose making was cut short does not count.
  static bool exists(const Disk& disk);
  /// Makes a member, whose log is what `fill` gives it.
  static void create(Disk& disk, const Standing& standing, const std::function<void(Log&)>& fill);
  /// Makes a new one, unless there is one. With no `founders` it has no group yet.
  static void create_if_missing(Disk& disk, StateMachine& machine, const Roster& founders,
                                Stamp directory);

  /// Opens the member, and finishes what a crash cut short.
  Storage(Disk& disk, StateMachine& machine, const Limits& limits);

  Disk& disk() { return disk_; }
  StateMachine& machine() { return machine_; }
  Log& log() { return log_; }
  [[nodiscard]] const Standing& standing() const { return standing_; }
  /// Each is durable when it returns.
  void set_term(Term term, Id vote);
  void set_founding(Stamp founding);

  /// Commits the member to the image that it has received and synced, and makes the log go on from
  /// there. The store is of no use until `install_image` has returned.
  void accept_image();
  /// It may run on another thread, which then has the state machine to itself.
  void install_image(const std::atomic<bool>& is_stopping);

 private:
  void set(const Standing& standing);
  void follow_image();

  Disk& disk_;
  StateMachine& machine_;
  Standing standing_;
  Log log_;
};

}  // namespace mckv::replica
