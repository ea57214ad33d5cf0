// All numbers in the files take 8 bytes, unless it says otherwise.
//
//     metadata1, metadata2    format, serial, term, vote
//     snapshot-T-I-N.meta     format, CRC of the rest, index of the roster, its size, roster
//     snapshot-T-I-N          a message, as of entry I of term T
//     FIRST-LAST, open-N      format, batch...
//
//     batch    = CRC of its head:4, CRC of its data:4, head, the entries' data
//     head     = count, and for each entry: term, type:1, unused:3, size:4
//     roster   = format:1, count, and for each member: id, address, NUL, role:1
//     message  = XXH3 of the rest, format:4, type:4, index, size, records, padding
#include "replica/release_1_1.h"

#include <array>
#include <cinttypes>
#include <cstdio>

#include "replica/coding.h"
#include "replica/records.h"
#include "replica/storage.h"

namespace mckv::replica {
namespace {

enum class OldType : std::uint8_t { command = 1, barrier, change };
constexpr std::uint8_t old_voter = 1;

/// CRC-32 with the highest bit first, from 0.
std::uint32_t old_crc(std::string_view bytes) {
  static constexpr auto table = [] {
    std::array<std::uint32_t, 256> crcs{};
    for (std::uint32_t byte = 0; byte < crcs.size(); ++byte) {
      std::uint32_t& crc = crcs[byte] = byte << 24;
      for (int bit = 0; bit < 8; ++bit) crc = crc << 1 ^ (crc >> 31) * 0x04c11db7;
    }
    return crcs;
  }();
  std::uint32_t crc = 0;
  for (const char byte : bytes) crc = crc << 8 ^ table[crc >> 24 ^ static_cast<std::uint8_t>(byte)];
  return crc;
}

Roster old_roster(std::string_view bytes) {
  Input input(bytes);
  input.bytes(1);
  Roster roster;
  for (auto left = input.next<std::uint64_t>(); left != 0; --left) {
    Seat& seat = roster.seats.emplace_back(Seat{input.next<Id>(), ""});
    seat.address = input.bytes(input.rest().find('\0'));
    input.bytes(1);
    seat.votes = input.next<std::uint8_t>() == old_voter;
  }
  return roster;
}

std::string_view old_records(std::string_view message) {
  Input input(message);
  const auto checksum = input.next<std::uint64_t>();
  if (checksum != checksum_of(input.rest())) fail(Code::corruption, "it fails its checksum");
  input.bytes(2 * sizeof(std::uint32_t) + sizeof(Index));
  return input.bytes(input.next<std::uint64_t>());
}

/// None if the batch is cut short or damaged.
std::optional<std::vector<Entry>> next_old_batch(Input& segment) try {
  constexpr std::size_t entry_head_bytes = 16;
  const auto head_crc = segment.next<std::uint32_t>();
  const auto data_crc = segment.next<std::uint32_t>();
  const auto count = Input(segment).next<std::uint64_t>();
  if (count == 0 || count > segment.rest().size()) return std::nullopt;
  Input head(segment.bytes(sizeof count + count * entry_head_bytes));
  if (old_crc(head.rest()) != head_crc) return std::nullopt;
  head.bytes(sizeof count);
  const std::string_view data = segment.rest();
  std::vector<Entry> entries;
  while (!head.empty()) {
    Entry& entry = entries.emplace_back(Entry{head.next<Term>()});
    const auto type = head.next<OldType>();
    head.bytes(3);
    const std::string_view bytes = segment.bytes(head.next<std::uint32_t>());
    if (type == OldType::command)
      entry = {entry.term, Entry::Kind::writes, {}, std::string(old_records(bytes))};
    if (type == OldType::change)
      entry = {entry.term, Entry::Kind::roster, {}, encode(old_roster(bytes))};
  }
  if (old_crc(data.substr(0, data.size() - segment.rest().size())) != data_crc) return std::nullopt;
  return entries;
} catch (const Failure&) {
  return std::nullopt;
}

class OldLog {
 public:
  explicit OldLog(Disk& disk) : disk_(disk) {
    for (const std::string& name : disk.list()) {
      std::uint64_t first = 0;
      std::uint64_t second = 0;
      // NOLINTBEGIN(cert-err34-c): a name that is not libraft's does not match.
      if (name.starts_with("corrupt-")) disk.fail_damaged(name, "was set aside by release 1.1");
      if (name.starts_with("metadata")) read_metadata(name);
      if (std::sscanf(name.c_str(), "%" SCNu64 "-%" SCNu64, &first, &second) == 2)
        closed_[first] = {second, name};
      if (std::sscanf(name.c_str(), "open-%" SCNu64, &first) == 1) open_[first] = name;
      if (std::sscanf(name.c_str(), "snapshot-%" SCNu64 "-%" SCNu64, &first, &second) == 2 &&
          disk.has(name + ".meta") && second >= snapshot_.index) {
        snapshot_ = {second, first};
        snapshot_name_ = name;
      }
      // NOLINTEND(cert-err34-c)
    }
  }

  /// Whether it got as far as storing anything.
  [[nodiscard]] bool has_begun() const {
    return !snapshot_name_.empty() || !closed_.empty() || (serial_ != 0 && !open_.empty());
  }
  [[nodiscard]] Standing standing(Stamp directory) const {
    if (serial_ == 0) disk_.fail_damaged("metadata1", "is missing");
    return {directory, founding_of_1_1, term_, vote_};
  }

  void restore(StateMachine& machine) {
    if (machine.applied().index >= snapshot_.index) return;
    const std::string message = read(snapshot_name_);
    Applied applied{snapshot_.index};
    machine.begin_restore({});
    RecordWriter records;
    for (const std::string& name : machine.replicated_keyspaces())
      records.add({BatchEntry::Kind::erase_range, name});
    trying_to("read " + disk_.locate(snapshot_name_), [&] {
      read_records(old_records(message), [&](const BatchEntry& entry) {
        applied.note(entry);
        records.add(entry);
        if (records.size_bytes() >= Limits().piece_bytes)
          machine.restore(std::exchange(records, {}).finish());
      });
    });
    machine.restore(std::move(records).finish());
    machine.end_restore(applied);
  }

  void copy_to(Log& log) {
    if (snapshot_.index != 0) log.reset(read_base());
    // The entries of the open segments follow those of the last closed one, or else the snapshot.
    Index last = snapshot_.index;
    for (const auto& [first, segment] : closed_) {
      const auto& [end, name] = segment;
      last = end;
      if (end <= snapshot_.index) continue;
      if (copy_segment(name, first - 1, end, log) != end)
        disk_.fail_damaged(name, "has a damaged entry");
    }
    // That of an open one may be torn, which release 1.1 did not tell from damage.
    for (const auto& [number, name] : open_) last = copy_segment(name, last, UINT64_MAX, log);
  }

 private:
  std::string read(const std::string& name) {
    const std::unique_ptr<File> file = disk_.open(name);
    return file->read(0, file->size_bytes());
  }

  void read_metadata(const std::string& name) {
    const std::string bytes = read(name);
    if (bytes.size() < 4 * sizeof(std::uint64_t)) return;  // A crash cut it short.
    Input input(std::string_view(bytes).substr(sizeof(std::uint64_t)));
    const auto serial = input.next<std::uint64_t>();
    if (serial < serial_) return;
    serial_ = serial;
    term_ = input.next<Term>();
    vote_ = input.next<Id>();
  }

  Base read_base() {
    const std::string name = snapshot_name_ + ".meta";
    const std::string bytes = read(name);
    Input input(bytes);
    input.bytes(sizeof(std::uint64_t));
    const auto crc = input.next<std::uint64_t>();
    if (crc != old_crc(input.rest())) disk_.fail_damaged(name, "fails its checksum");
    const auto roster_index = input.next<Index>();
    return {snapshot_, std::min(roster_index, snapshot_.index),
            old_roster(input.bytes(input.next<std::uint64_t>()))};
  }

  /// Its entries follow `index`. Returns the index of the last, which is at most `end`.
  Index copy_segment(const std::string& name, Index index, Index end, Log& log) {
    const std::string bytes = read(name);
    Input segment(std::string_view(bytes).substr(std::min(bytes.size(), sizeof(std::uint64_t))));
    while (const auto batch = next_old_batch(segment)) {
      for (const Entry& entry : *batch) {
        if (index == end) return end;
        if (++index <= snapshot_.index) continue;
        if (index != log.last().index + 1)
          disk_.fail_damaged(name, "does not follow the entries before it");
        index == first_index ? log.reset({{index, entry.term}, index, decode<Roster>(entry.bytes)})
                             : log.append(entry);
      }
    }
    return index;
  }

  Disk& disk_;
  std::uint64_t serial_ = 0;
  Term term_ = 0;
  Id vote_ = 0;
  Position snapshot_;
  std::string snapshot_name_;
  std::map<Index, std::pair<Index, std::string>> closed_;
  std::map<std::uint64_t, std::string> open_;
};

}  // namespace

void upgrade_from_1_1(Disk& old, Disk& disk, StateMachine& machine, Stamp directory) {
  OldLog log(old);
  if (!log.has_begun()) return;
  log.restore(machine);
  machine.sync();  // The store must hold the snapshot durably, since the new log does not.
  Storage::create(disk, log.standing(directory), [&](Log& copy) { log.copy_to(copy); });
}

}  // namespace mckv::replica
