#include "replica/storage.h"

#include "replica/coding.h"

namespace mckv::replica {
namespace {

/// Of all the files of the folder.
constexpr std::uint32_t log_format = 2;
const std::string standing_name = "member";
const std::string image_name = "image";

void write_standing(Disk& disk, const Standing& standing) {
  disk.replace(standing_name, frame_of(log_format, standing));
}

Standing read_standing(Disk& disk) {
  if (!disk.has(standing_name)) disk.fail_damaged(standing_name, "is missing");
  std::uint64_t offset = 0;
  const std::optional<std::string> body = disk.open(standing_name)->read_frame(offset);
  if (!body) disk.fail_damaged(standing_name, "fails its checksum");
  Input input(*body);
  if (const auto format = input.next<std::uint32_t>(); format != log_format)
    fail(Code::unsupported,
         "the Raft log has format " + std::to_string(format) + ", which needs a later mckv");
  return decode<Standing>(input.rest());
}

}  // namespace

bool Storage::exists(const Disk& disk) { return disk.has(standing_name); }

void Storage::create(Disk& disk, const Standing& standing, const std::function<void(Log&)>& fill) {
  Log::create(disk);
  const Limits limits;
  Log log(disk, limits);
  fill(log);
  log.sync();
  write_standing(disk, standing);  // Last, since it says that the rest is there.
}

void Storage::create_if_missing(Disk& disk, StateMachine& machine, const Roster& founders,
                                Stamp directory) {
  if (exists(disk)) return;
  if (machine.directory() != 0 || machine.applied().index != first_index)
    fail(Code::corruption, "the Raft log is missing from " + disk.locate("") + replace_the_member);
  if (founders.seats.empty()) return create(disk, {directory}, [](Log&) {});
  create(disk, {directory, checksum_of(encode(founders)), 1}, [&](Log& log) {
    log.reset({{first_index, 1}, first_index, founders});
  });
}

Storage::Storage(Disk& disk, StateMachine& machine, const Limits& limits)
    : disk_(disk), machine_(machine), standing_(read_standing(disk)), log_(disk, limits) {
  if (machine_.directory() == 0) machine_.set_directory(standing_.directory);
  if (machine_.directory() != standing_.directory)
    fail(Code::invalid_argument,
         "the store is not the one that goes with the log in " + disk_.locate(""));
  if (disk_.has(partial_image_name)) disk_.remove(partial_image_name);
  if (disk_.has(image_name)) {
    follow_image();
    install_image(false);
  }
  if (machine_.applied().index > std::max(first_index, log_.last().index)) {
    fail(Code::corruption, "the Raft log has lost entries: the store has applied entry " +
                               std::to_string(machine_.applied().index) +
                               ", but the log ends before it" + replace_the_member);
  }
}

void Storage::set_term(Term term, Id vote) {
  assert(term > standing_.term ||
         (term == standing_.term && (standing_.vote == 0 || standing_.vote == vote)));
  set({standing_.directory, standing_.founding, term, vote});
}

void Storage::set_founding(Stamp founding) {
  assert(standing_.founding == 0);
  set({standing_.directory, founding, standing_.term, standing_.vote});
}

void Storage::set(const Standing& standing) {
  if (standing != standing_) write_standing(disk_, standing);
  standing_ = standing;
}

void Storage::accept_image() {
  // From here on an open repeats the other steps, until the file is gone.
  disk_.rename(partial_image_name, image_name);
  follow_image();
}

void Storage::follow_image() {
  const ImageHead head = ImageFile(disk_, image_name).head();
  if (head.term > standing_.term) set_term(head.term, 0);
  // Entries that agree with the image stay, since a leader may have counted on them.
  if (!log_.reaches(head.base.last)) log_.reset(head.base);
  log_.sync();
}

void Storage::install_image(const std::atomic<bool>& is_stopping) {
  trying_to("install a snapshot",
            [&] { ImageFile(disk_, image_name).install(machine_, is_stopping); });
  disk_.remove(image_name);
}

}  // namespace mckv::replica
