#include "replica/disk.h"

#include <algorithm>

#include "replica/coding.h"

namespace mckv::replica {

std::optional<std::string> File::read_frame(std::uint64_t& offset) const {
  const std::size_t claimed_bytes = frame_bytes(read(offset, frame_head_bytes));
  if (offset + claimed_bytes > size_bytes()) return std::nullopt;
  std::string frame = read(offset, claimed_bytes);
  if (!body_of_frame(frame)) return std::nullopt;
  offset += claimed_bytes;
  frame.erase(0, frame_head_bytes);
  return frame;
}

bool Disk::has(const std::string& name) const { return std::ranges::binary_search(list(), name); }

void Disk::replace(const std::string& name, std::string_view bytes) {
  const std::string draft = "draft";
  const std::unique_ptr<File> file = create(draft);
  file->write(0, bytes);
  file->sync();  // The contents must be durable before the name.
  rename(draft, name);
}

void Disk::fail_damaged(const std::string& name, const std::string& fault) const {
  fail(Code::corruption,
       "the Raft log is damaged: " + locate(name) + " " + fault + replace_the_member);
}

}  // namespace mckv::replica
