#include "pool/catalog.h"

#include <algorithm>

#include "base/error.h"
#include "base/hash.h"

namespace mckv::detail {
namespace {

// The anchor is the commit word's line, then two descriptors that each locate a journal. A third,
// of one line, repeats the start of the newer for a salvage.
constexpr std::size_t descriptor_bytes = 31 * line_bytes;
constexpr std::size_t max_journal_extents = 128;
constexpr std::uint32_t short_descriptor = 2;
static_assert(2 * line_bytes + 2 * descriptor_bytes == page_bytes);

std::size_t journal_bytes_for(std::size_t entry_bytes) {
  return std::max(64 * kib, Catalog::journal_ratio * entry_bytes);
}

/// Comes before the bytes of a descriptor or of a commit, which are padded to whole lines.
struct Frame {
  std::uint32_t checksum;
  std::uint32_t size_bytes;
};

std::string framed(std::string_view bytes, std::uint32_t place_salt) {
  std::string frame(
      bytes_of(Frame{checksum(bytes, place_salt), static_cast<std::uint32_t>(bytes.size())}));
  frame += bytes;
  frame.resize(round_up(frame.size(), line_bytes));
  return frame;
}

/// The bytes in the frame at the start of `from`, if it is intact.
std::optional<std::string_view> unframed(std::string_view from, std::uint32_t place_salt) {
  const auto frame = load<Frame>(from.data());
  const std::string_view bytes = from.substr(sizeof frame, frame.size_bytes);
  if (bytes.size() != frame.size_bytes || checksum(bytes, place_salt) != frame.checksum) {
    return std::nullopt;
  }
  return bytes;
}

/// The frame for descriptor `number`, with as many of the journal's extents as fit there.
std::string describe(const Storage& storage, std::uint64_t id, const Pages& journal,
                     std::uint32_t number) {
  std::vector<Extent> extents;
  for (const Pages::Piece& piece : journal.pieces()) extents.push_back(piece.extent);
  for (;; extents.pop_back()) {
    Encoder described;
    described.fixed(id);
    Pages(storage, extents).encode(described);
    std::string frame = framed(described.bytes(), number);
    assert(frame.size() <= descriptor_bytes);
    if (number != short_descriptor || frame.size() == line_bytes) return frame;
  }
}

void encode_entry(Encoder& encoder, const Catalog::Entries::value_type& entry) {
  encoder.number(entry.first);
  encoder.text(entry.second.bytes);
}

std::uint32_t lines_in(std::size_t size_bytes) {
  return static_cast<std::uint32_t>(size_bytes / line_bytes);
}

}  // namespace

Catalog::Catalog(Space& space) : space_(space) {
  if (!committed_.decode(load<std::uint64_t>(anchor()))) {
    space.storage().fail_damaged("the catalog's anchor", anchor());
  }
  if (committed_.lines != 0) read_journal();
}

char* Catalog::anchor() const { return space_.storage().region(0).data + anchor_page * page_bytes; }

char* Catalog::descriptor(std::uint32_t journal) const {
  return anchor() + line_bytes + journal * descriptor_bytes;
}

void Catalog::read_journal() {
  const char* place = descriptor(committed_.journal);
  const auto described = unframed({place, descriptor_bytes}, committed_.journal);
  if (!described) space_.storage().fail_damaged("the catalog's anchor", place);
  Decoder decoder(*described, "the catalog's anchor");
  journal_id_ = decoder.fixed<std::uint64_t>();
  journal_ = space_.adopt(Pages::decode(decoder));
  const std::size_t size_bytes = committed_.lines * line_bytes;
  decoder.require(size_bytes <= journal_->size_bytes());

  journal_->will_read(space_.storage(), 0, size_bytes);
  std::string scratch;
  const std::string_view journal = journal_->read(0, size_bytes, scratch);
  for (std::size_t at = 0; at < size_bytes;) {
    const auto changes = unframed(journal.substr(at), salt(journal_id_, at));
    if (!changes) space_.storage().fail_damaged("the catalog", journal_->at(at));
    Edits edits;
    for (Decoder entries(*changes, "the catalog"); !entries.done();) {
      const std::uint64_t key = entries.number();
      edits[key].bytes = entries.text();
    }
    apply(edits);
    at += round_up(sizeof(Frame) + changes->size(), line_bytes);
  }
}

void Catalog::scavenge(const Storage& storage,
                       const std::function<void(std::uint64_t, std::string_view)>& visit) {
  const auto visit_journal = [&](Decoder described) {
    const auto id = described.fixed<std::uint64_t>();
    const Pages pages(storage, Pages::decode(described));
    described.require(pages.size_bytes() <= gib);
    std::string scratch;
    const std::string_view journal = pages.read(0, pages.size_bytes(), scratch);
    // Any line may look like the start of a long frame, so the search has a budget.
    std::size_t budget_bytes = 256 * journal.size();
    for (std::size_t at = 0; at < journal.size(); at += line_bytes) {
      const std::size_t size_bytes = load<Frame>(&journal[at]).size_bytes;
      if (size_bytes > std::min(journal.size() - at, budget_bytes)) continue;
      budget_bytes -= size_bytes;
      const auto changes = unframed(journal.substr(at), salt(id, at));
      if (!changes) continue;
      for (Decoder entries(*changes, "the catalog"); !entries.done();) {
        const std::uint64_t key = entries.number();
        visit(key, entries.text());
      }
      at += round_up(sizeof(Frame) + size_bytes, line_bytes) - line_bytes;
    }
  };
  const char* place = storage.region(0).data + anchor_page * page_bytes + line_bytes;
  for (std::uint32_t journal = 0; journal <= short_descriptor;
       ++journal, place += descriptor_bytes) {
    const std::size_t size_bytes = journal == short_descriptor ? line_bytes : descriptor_bytes;
    if (const auto described = unframed({place, size_bytes}, journal)) {
      is_sound([&] { visit_journal({*described, "the catalog's anchor"}); });
    }
  }
}

void Catalog::prepare_for_writing() {
  space_.persistence().write_back({anchor(), sizeof(std::uint64_t)});
  space_.thaw();
  space_.back({0, 0, first_free_page});
  if (journal_) {
    for (const Pages::Piece& piece : journal_->pieces()) space_.back(piece.extent);
  }
  find_spare();
}

std::size_t Catalog::next_journal_bytes() const { return journal_bytes_for(entry_bytes_); }

void Catalog::commit(Edits edits) {
  space_.require_thawed();
  Encoder changes;
  for (const auto& edit : edits) encode_entry(changes, edit);
  const std::size_t end = committed_.lines * line_bytes + sizeof(Frame) + changes.bytes().size();
  if (journal_ && end <= journal_->size_bytes()) {
    append(changes.bytes());
  } else {
    start_journal(edits);
  }
  apply(edits);
  if (!needs_spare()) spare_.reset();
}

void Catalog::restart() {
  if (!journal_) return;
  space_.require_thawed();
  start_journal({});
  // A salvage reads the old journal too, and would report the regions that it names as missing.
  store_word(descriptor(committed_.journal ^ 1), 0);
  if (!needs_spare() || space_.is_evacuating(*spare_)) spare_.reset();
  find_spare();
}

void Catalog::append(std::string_view changes) {
  const std::size_t at = committed_.lines * line_bytes;
  const std::string frame = framed(changes, salt(journal_id_, at));
  std::vector<std::string_view> written;
  journal_->collect(written, at, frame.size());
  journal_->write(space_.persistence(), at, frame);
  space_.count_written(frame.size());
  // The changes must be durable before the word that counts them.
  space_.persist(std::move(written));
  switch_to({committed_.journal, lines_in(at + frame.size())});
}

bool Catalog::needs_spare() const {
  return next_journal_bytes() > max_journal_extents * page_bytes;
}

void Catalog::find_spare() {
  if (!needs_spare()) return;
  for (std::size_t size_bytes = next_journal_bytes(); !spare_ && size_bytes > entry_bytes_;
       size_bytes -= size_bytes / 4) {
    fits([&] { spare_ = space_.allocate(size_bytes, max_journal_extents); });
  }
}

AllocationPtr Catalog::take_journal(std::size_t frame_bytes) {
  AllocationPtr journal;
  if (fits([&] { journal = space_.allocate(journal_bytes_for(frame_bytes), max_journal_extents); }))
    return journal;
  // A full store must commit to free space, so any journal that holds the frame will do.
  if (spare_ && spare_->size_bytes() >= frame_bytes) return spare_;
  spare_.reset();
  return space_.allocate(frame_bytes, max_journal_extents);
}

void Catalog::start_journal(const Edits& edits) {
  Encoder whole;
  for (const auto& entry : entries_) {
    if (!edits.contains(entry.first)) encode_entry(whole, entry);
  }
  for (const auto& edit : edits) encode_entry(whole, edit);
  const std::uint64_t id = random_id();
  std::string frame = framed(whole.bytes(), salt(id, 0));
  AllocationPtr journal = take_journal(frame.size());
  // Nothing else holds the range tombstones, so a salvage needs a second copy of them.
  if (2 * frame.size() <= journal->size_bytes())
    frame += framed(whole.bytes(), salt(id, frame.size()));

  const CommitWord word{committed_.journal ^ 1, lines_in(frame.size())};
  std::vector<std::string_view> written;
  journal->collect(written, 0, frame.size());
  journal->write(space_.persistence(), 0, frame);
  for (const std::uint32_t number : {word.journal, short_descriptor}) {
    const std::string described = describe(space_.storage(), id, *journal, number);
    written.emplace_back(descriptor(number), described.size());
    space_.persistence().copy(descriptor(number), described);
  }
  space_.count_written(frame.size());
  // The journal and its descriptor must be durable before the word that selects them.
  space_.persist(std::move(written));
  switch_to(word);
  spare_ = std::exchange(journal_, std::move(journal));
  journal_id_ = id;
}

void Catalog::switch_to(CommitWord word) {
  try {
    // The word must be durable before anything that the commit frees is reused.
    space_.persistence().commit_word(anchor(), word.encode());
  } catch (...) {
    space_.freeze();
    throw;
  }
  committed_ = word;
}

void Catalog::apply(Edits& edits) noexcept {
  while (!edits.empty()) {
    auto edit = edits.extract(edits.begin());
    if (const auto old = entries_.extract(edit.key())) entry_bytes_ -= old.mapped().bytes.size();
    entry_bytes_ += edit.mapped().bytes.size();
    if (!edit.mapped().bytes.empty()) entries_.insert(std::move(edit));
  }
}

}  // namespace mckv::detail
