#include "space/catalog.h"

#include <algorithm>

#include "base/error.h"
#include "base/hash.h"

namespace mckv::detail {
namespace {

constexpr std::size_t max_journal_extents = 128;
/// The key of the entry that lists earlier journals. The catalog keeps that one to itself.
constexpr std::uint64_t earlier_journals_key = 1;

std::size_t journal_bytes_for(std::size_t entry_bytes) {
  return std::max(64 * kib, Catalog::journal_ratio * entry_bytes);
}

/// The frame for descriptor `number`, with as many of the journal's extents as fit there.
std::string describe(Journal journal, std::uint32_t number) {
  for (;; journal.extents.pop_back()) {
    Encoder described;
    journal.encode(described);
    std::string frame = framed(described.bytes(), number);
    assert(frame.size() <= descriptor_bytes);
    if (number != short_descriptor || frame.size() == line_bytes) return frame;
  }
}

void encode_entry(Encoder& encoder, const Catalog::Entries::value_type& entry) {
  encoder.number(entry.first);
  encoder.text(entry.second.bytes);
}

void decode_entries(std::string_view changes, const auto& visit) {
  for (Decoder entries(changes, "the catalog"); !entries.done();) {
    const std::uint64_t key = entries.number();
    visit(key, entries.text());
  }
}

std::uint32_t lines_in(std::size_t size_bytes) {
  return static_cast<std::uint32_t>(size_bytes / line_bytes);
}

}  // namespace

Catalog::Catalog(Space& space, const Commit& commit) : space_(space) {
  space.adopt_for(commit.number());
  move_to(commit);
}

void Catalog::move_to(const Commit& commit) {
  std::uint32_t& lines = committed_.word.lines;
  if (commit.journal.id != committed_.journal.id || commit.word.lines < lines || lines == 0) {
    entries_.clear();
    entry_bytes_ = lines = 0;
    journal_ = commit.word.lines != 0 ? space_.adopt(commit.journal.extents) : nullptr;
    committed_ = {{commit.word.journal, 0}, commit.journal};
  }
  if (commit.word.lines == lines) return;
  const std::size_t begin = lines * line_bytes;
  const std::size_t end = commit.word.lines * line_bytes;
  Decoder({}, "the catalog's anchor").require(end <= journal_->size_bytes());

  journal_->will_read(space_.storage(), begin, end - begin);
  std::string scratch;
  const std::string_view frames = journal_->read(begin, end - begin, scratch);
  for (std::size_t at = begin; at < end; at = lines * line_bytes) {
    const auto changes = unframed(frames.substr(at - begin), salt(commit.journal.id, at));
    if (!changes) space_.storage().fail_damaged("the catalog", journal_->at(at));
    Edits edits;
    decode_entries(*changes, [&](auto key, std::string_view bytes) { edits[key].bytes = bytes; });
    apply(edits);
    lines += lines_in(round_up(sizeof(Frame) + changes->size(), line_bytes));
  }
}

std::vector<Journal> Catalog::known_journals() const {
  std::vector<Journal> journals;
  if (journal_) journals.push_back(committed_.journal);
  for (Decoder earlier(earlier_journals_, "the catalog"); !earlier.done();)
    journals.push_back(Journal::decode(earlier));
  return journals;
}

std::vector<Commit> Catalog::pinned_commits() const {
  std::vector<Commit> commits;
  const Sharing* sharing = space_.storage().sharing();
  const auto pins =
      sharing ? sharing->pins_before(committed_.number()) : std::vector<CommitRange>();
  if (pins.empty()) return commits;
  for (const Journal& journal : known_journals()) {
    const CommitNumber first = journal.numbers().begin;
    std::size_t size_bytes = 0;
    for (const Extent& extent : journal.extents) size_bytes += extent.size_bytes();
    for (auto pin = pins.rbegin(); pin != pins.rend(); ++pin) {
      for (CommitNumber number = std::min(pin->end, first + lines_in(size_bytes) + 1);
           number-- > std::max(pin->begin, first + 1);) {
        commits.push_back({{0, static_cast<std::uint32_t>(number - first)}, journal});
      }
    }
  }
  return commits;
}

void Catalog::scavenge(const Storage& storage,
                       const std::function<void(std::uint64_t, std::string_view)>& visit) {
  const auto visit_journal = [&](Decoder described) {
    const Journal found = Journal::decode(described);
    const Pages pages(storage, found.extents);
    described.require(pages.size_bytes() <= gib);
    std::string scratch;
    const std::string_view journal = pages.read(0, pages.size_bytes(), scratch);
    // Any line may look like the start of a long frame, so the search has a budget.
    std::size_t budget_bytes = 256 * journal.size();
    for (std::size_t at = 0; at < journal.size(); at += line_bytes) {
      const std::size_t size_bytes = load<Frame>(&journal[at]).size_bytes;
      if (size_bytes > std::min(journal.size() - at, budget_bytes)) continue;
      budget_bytes -= size_bytes;
      const auto changes = unframed(journal.substr(at), salt(found.id, at));
      if (!changes) continue;
      decode_entries(*changes, visit);
      at += round_up(sizeof(Frame) + size_bytes, line_bytes) - line_bytes;
    }
  };
  for (std::uint32_t journal = 0; journal <= short_descriptor; ++journal) {
    const std::size_t size_bytes = journal == short_descriptor ? line_bytes : descriptor_bytes;
    if (const auto described = unframed({descriptor_at(storage, journal), size_bytes}, journal)) {
      is_sound([&] { visit_journal({*described, "the catalog's anchor"}); });
    }
  }
}

void Catalog::prepare_for_writing() {
  space_.persistence().write_back({catalog_anchor(space_.storage()), sizeof(std::uint64_t)});
  space_.thaw();
  space_.back({0, 0, first_free_page});
  upgrade_region(space_.storage().region(0), space_.persistence());
  space_.start_commits();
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
  const std::size_t end =
      committed_.word.lines * line_bytes + sizeof(Frame) + changes.bytes().size();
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
  store_word(descriptor_at(space_.storage(), committed_.word.journal ^ 1), 0);
  if (!needs_spare() || space_.is_evacuating(*spare_)) spare_.reset();
  find_spare();
}

void Catalog::append(std::string_view changes) {
  const std::size_t at = committed_.word.lines * line_bytes;
  const std::string frame = framed(changes, salt(committed_.journal.id, at));
  std::vector<std::string_view> written;
  journal_->collect(written, at, frame.size());
  journal_->write(space_.persistence(), at, frame);
  space_.count_written(frame.size());
  // The changes must be durable before the word that counts them.
  space_.persist(std::move(written));
  switch_to({committed_.word.journal, lines_in(at + frame.size())});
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
  if (spare_ && spare_->size_bytes() >= frame_bytes && !space_.pinned().is_pinned(spare_commits_))
    return spare_;
  spare_.reset();
  return space_.allocate(frame_bytes, max_journal_extents);
}

void Catalog::start_journal(const Edits& edits) {
  Encoder whole;
  for (const auto& entry : entries_) {
    if (!edits.contains(entry.first)) encode_entry(whole, entry);
  }
  for (const auto& edit : edits) encode_entry(whole, edit);
  std::string earlier = list_earlier_journals();
  if (!earlier.empty()) encode_entry(whole, {earlier_journals_key, {earlier}});
  const std::uint64_t id = random_id();
  std::string frame = framed(whole.bytes(), salt(id, 0));
  AllocationPtr journal = take_journal(frame.size());
  // Nothing else holds the range tombstones, so a salvage needs a second copy of them.
  if (2 * frame.size() <= journal->size_bytes())
    frame += framed(whole.bytes(), salt(id, frame.size()));

  const CommitWord word{committed_.word.journal ^ 1, lines_in(frame.size())};
  Journal next{id, journal->extents(),
               std::min(committed_.journal.serial + 1, Journal::max_serial)};
  std::vector<std::string_view> written;
  journal->collect(written, 0, frame.size());
  journal->write(space_.persistence(), 0, frame);
  for (const std::uint32_t number : {word.journal, short_descriptor}) {
    const std::string described = describe(next, number);
    char* const place = descriptor_at(space_.storage(), number);
    written.emplace_back(place, described.size());
    space_.persistence().copy(place, described);
  }
  space_.count_written(frame.size());
  // The journal and its descriptor must be durable before the word that selects them.
  space_.persist(std::move(written));
  spare_commits_ = committed_.journal.numbers();
  committed_.journal = std::move(next);
  switch_to(word);
  spare_ = std::exchange(journal_, std::move(journal));
  earlier_journals_ = std::move(earlier);
}

std::string Catalog::list_earlier_journals() const {
  Encoder list;
  if (space_.storage().sharing() == nullptr) return {};
  for (const Journal& journal : known_journals()) {
    // Pins on the present journal may still be arriving.
    if (journal.id == committed_.journal.id || space_.pinned().is_pinned(journal.numbers()))
      journal.encode(list);
  }
  return list.take();
}

void Catalog::switch_to(CommitWord word) {
  try {
    // The word must be durable before anything that the commit frees is reused.
    space_.persistence().commit_word(catalog_anchor(space_.storage()), word.encode());
  } catch (...) {
    space_.freeze();
    throw;
  }
  committed_.word = word;
  space_.pinned().note_commit(committed_.number());
  space_.free_unpinned();
}

void Catalog::apply(Edits& edits) noexcept {
  while (!edits.empty()) {
    auto edit = edits.extract(edits.begin());
    if (edit.key() == earlier_journals_key) {
      earlier_journals_ = std::move(edit.mapped().bytes);
      continue;
    }
    if (const auto old = entries_.extract(edit.key())) entry_bytes_ -= old.mapped().bytes.size();
    entry_bytes_ += edit.mapped().bytes.size();
    if (!edit.mapped().bytes.empty()) entries_.insert(std::move(edit));
  }
}

}  // namespace mckv::detail
