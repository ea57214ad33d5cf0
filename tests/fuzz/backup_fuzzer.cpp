// The input is the frames of two packs and a list. They are given good checksums, since those are
// what damage meets first and the tests cover. Reading must then end in an answer or in
// `corruption`.
#include <fuzzer/FuzzedDataProvider.h>

#include <fstream>

#include "backup/difference.h"
#include "support/scratch.h"

namespace {

using namespace mckv;
using namespace mckv::detail;

void require_sound_or_damaged(const Status& status) {
  if (!status.ok() && status.code() != Code::corruption) std::abort();
}

/// Returns where its index starts.
std::uint64_t write_pack(const std::filesystem::path& path, std::uint64_t id,
                         FuzzedDataProvider& input) {
  std::ofstream file(path);
  FrameWriter frames([&](std::string_view bytes) { file << bytes; }, id);
  frames.add(input.ConsumeBool() ? std::string(2, '\0') : input.ConsumeRandomLengthString());
  for (auto left = input.ConsumeIntegralInRange(0, 6); left != 0; --left)
    frames.add(input.ConsumeRandomLengthString());
  frames.add({});
  const std::uint64_t offset = frames.offset();
  for (int left = 2; left != 0; --left) frames.add(input.ConsumeRandomLengthString());
  return offset;
}

void write_repository(const std::filesystem::path& directory, FuzzedDataProvider& input) {
  Encoder list;
  list.number(3);
  for (const std::uint64_t id : {1U, 2U}) {
    const Backup backup{{.id = id}, id};
    list.number(id);
    list.fixed(WallTime{});
    for (const std::uint64_t number : {0U, 1U << 20, id == 1 ? 1U : 0U, 0U}) list.number(number);
    list.fixed(id);
    list.number(write_pack(directory / backup.file_name(), id, input));
  }
  const std::string bytes =
      input.ConsumeBool() ? input.ConsumeRemainingBytesAsString() : list.take();
  std::ofstream file(directory / "list-00000001");
  for (int copies = 0; copies < 2; ++copies)
    FrameWriter([&](std::string_view part) { file << part; }, 0).add(bytes);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const test::Scratch scratch;
  FuzzedDataProvider input(data, size);
  const std::string key = input.ConsumeRandomLengthString(4);
  write_repository(scratch.path(), input);
  const Result<Backups> backups = Backups::find(scratch.path());
  require_sound_or_damaged(backups.ok() ? backups->verify() : backups.status());
  require_sound_or_damaged(guarded([&] {
    const Repository repository(scratch.path(), Repository::Access::read);
    if (repository.backups().empty()) return;
    const std::size_t last = repository.backups().size() - 1;
    std::ignore = Chain(repository, last).has(key);
    // What a chain gives must be fit to write again, as `keep_last` does.
    PackWriter pack([](std::string_view) {}, 0, {});
    Chain(repository, last).for_each([&](const Entry& entry) { pack.add(entry); });
  }));
  return 0;
}
