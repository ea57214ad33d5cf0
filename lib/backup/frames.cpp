#include "backup/frames.h"

#include <mckv/options.h>
#include <poll.h>
#include <unistd.h>

#include "base/hash.h"

namespace mckv::detail {
namespace {

constexpr std::uint32_t backup_version = 1;
/// The largest value, and the others of its block.
constexpr std::size_t max_frame_bytes = max_value_bytes + 16 * mib;

struct StreamHead {
  static constexpr std::uint64_t expected_magic = 0x6b636162'766b636d;  // "mckvback"

  [[nodiscard]] std::uint32_t due_checksum() const {
    return high_half(hash(bytes_of(*this).substr(0, offsetof(StreamHead, checksum))));
  }

  std::uint64_t magic = expected_magic;
  std::uint64_t id = 0;
  std::uint32_t version = backup_version;
  std::uint32_t checksum = 0;
};

struct FrameHead {
  [[nodiscard]] std::uint64_t due_checksum(std::string_view stored, std::uint64_t id,
                                           std::uint64_t offset) const {
    return hash(stored) ^ scramble(scramble(id + offset) + raw_bytes);
  }

  std::uint64_t checksum;
  std::uint32_t stored_bytes;
  std::uint32_t raw_bytes;  ///< If it is the same, they are not compressed.
};

/// Whether a call that has failed should be made again. It waits for a descriptor that does not.
bool may_retry(int descriptor, short event) {
  pollfd ready{descriptor, event, 0};
  return errno == EINTR || (errno == EAGAIN && (::poll(&ready, 1, -1) >= 0 || errno == EINTR));
}

}  // namespace

void write_fully(int descriptor, std::string_view bytes, const std::string& what) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(descriptor, bytes.data(), bytes.size());
    if (count < 0 && may_retry(descriptor, POLLOUT)) continue;
    if (const int error = errno; count < 0) fail_system(error, concat("write ", what));
    bytes.remove_prefix(static_cast<std::size_t>(count));
  }
}

std::string read_fully(int descriptor, std::optional<std::uint64_t> offset, std::size_t size_bytes,
                       const std::string& what) {
  std::string bytes;
  std::size_t done = 0;
  for (ssize_t count = 1; count != 0 && done < size_bytes;) {
    // A damaged size must not take memory for bytes that are not there.
    if (done == bytes.size()) bytes.resize(std::min(size_bytes, 2 * done + mib));
    count = offset ? ::pread(descriptor, &bytes[done], bytes.size() - done,
                             static_cast<off_t>(*offset + done))
                   : ::read(descriptor, &bytes[done], bytes.size() - done);
    if (count < 0 && may_retry(descriptor, POLLIN)) continue;
    if (const int error = errno; count < 0) fail_system(error, concat("read ", what));
    done += static_cast<std::size_t>(count);
  }
  bytes.resize(done);
  return bytes;
}

FrameWriter::FrameWriter(Sink sink, std::uint64_t id)
    : sink_(std::move(sink)), id_(id), offset_(sizeof(StreamHead)) {
  StreamHead head{.id = id};
  head.checksum = head.due_checksum();
  sink_(bytes_of(head));
}

void FrameWriter::add(std::string_view raw) {
  if (raw.size() > max_frame_bytes) fail(Code::no_space, "the backup's index is too large");
  std::string_view stored = packer_.pack(raw);
  if (stored.size() >= raw.size()) stored = raw;
  FrameHead head{0, static_cast<std::uint32_t>(stored.size()),
                 static_cast<std::uint32_t>(raw.size())};
  head.checksum = head.due_checksum(stored, id_, offset_);
  sink_(bytes_of(head));
  sink_(stored);
  offset_ += sizeof head + stored.size();
}

FrameReader::FrameReader(Source source, std::string what)
    : source_(std::move(source)), what_(std::move(what)) {
  const auto head = load<StreamHead>(read(0, sizeof(StreamHead)).data());
  if (head.magic != StreamHead::expected_magic) fail_damaged("does not start as a backup does");
  if (head.checksum != head.due_checksum()) fail_damaged("fails its checksum");
  if (head.version != backup_version)
    fail(Code::unsupported, what_, " has format ", head.version, ", which needs a later mckv");
  id_ = head.id;
  offset_ = sizeof head;
}

std::string FrameReader::read(std::uint64_t offset, std::size_t size_bytes) {
  std::string bytes = source_(offset, size_bytes);
  if (bytes.size() != size_bytes) fail_damaged("is cut short");
  return bytes;
}

std::string FrameReader::next() {
  const auto head = load<FrameHead>(read(offset_, sizeof(FrameHead)).data());
  if (head.stored_bytes > head.raw_bytes || head.raw_bytes > max_frame_bytes)
    fail_damaged("fails its checksum");
  std::string stored = read(offset_ + sizeof head, head.stored_bytes);
  if (head.checksum != head.due_checksum(stored, id_, offset_)) fail_damaged("fails its checksum");
  offset_ += sizeof head + stored.size();
  if (head.stored_bytes == head.raw_bytes) return stored;
  std::string raw(head.raw_bytes, '\0');
  if (!Unpacker().unpack(stored, raw, raw.size())) fail_damaged("is malformed");
  return raw;
}

void FrameReader::skip() {
  offset_ +=
      sizeof(FrameHead) + load<FrameHead>(read(offset_, sizeof(FrameHead)).data()).stored_bytes;
}

void FrameReader::require_end() {
  if (!source_(offset_, 1).empty()) fail_damaged("goes on past its end");
}

void FrameReader::fail_damaged(std::string_view fault) const {
  fail(Code::corruption, what_, " ", fault, ", at or after byte ", offset_);
}

}  // namespace mckv::detail
