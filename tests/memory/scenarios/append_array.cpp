// The append array, written and read as the engine does it.
#include "root/append_array.h"

#include "graph/clock.h"
#include "scenario.h"

namespace mckv::memory {
namespace {

using detail::AppendArray;
using detail::Entry;
using detail::HashedKey;
using detail::Kind;
using detail::WallTime;

struct Root {
  static constexpr std::size_t capacity_bytes = 512;

  /// The caller holds `mutex`, or is the only writer.
  void append(const Entry& entry) {
    array->append(detail::Update(entry), array->last_timestamp() + 1, 0);
  }

  detail::MemoryCache cache;
  std::unique_ptr<AppendArray> array =
      std::make_unique<AppendArray>(cache, capacity_bytes, detail::Demand{}, 1);
  detail::Mutex mutex;
  detail::Clock clock;
};

/// Two writers each write both keys at once. Readers meet records that are newer than their clock.
class GetsSeeWholeWrites : public Scenario {
 public:
  void run(unsigned thread) override {
    if (thread < 2) return write();
    for (const std::string_view key : {"a", "b"}) {
      const detail::Timestamp now = root_.clock.now();
      static_cast<void>(root_.array->likely_record(HashedKey(key).hash));
      const detail::Record found = root_.array->find(HashedKey(key), now).live();
      expect(now == 0 ? !found : found && found.value() == (now == 2 ? "first" : "second"),
             "a get finds the newest visible copy");
      expect(root_.array->published() >= now, "what is visible has been published");
    }
  }

 private:
  void write() {
    hint_.fetch_counters();
    hint_.fetch_slot(0);
    root_.mutex.lock();
    hint_.aim_at(*root_.array);
    const std::string_view value = root_.array->records() == 0 ? "first" : "second";
    root_.append({Kind::value, "a", value});
    root_.append({Kind::value, "b", value});
    root_.array->publish();
    const detail::Timestamp last = root_.array->last_timestamp();
    root_.mutex.unlock();
    root_.clock.advance(last);
  }

  Root root_;
  AppendArray::Hint hint_;
};
const Listed<GetsSeeWholeWrites> gets_see_whole_writes("gets_see_whole_writes");

/// A cursor reads all that has been published, whatever the clock says.
class PublishedRecordsAreWhole : public Scenario {
 public:
  void run(unsigned thread) override {
    AppendArray& array = *root_.array;
    if (thread == 0) {
      for (const WallTime expires : {earliest, latest}) {
        root_.append({Kind::value, "key", "value", expires});
        array.publish();
      }
      return;
    }
    for (std::size_t i = 0, count = array.published(); i < count; ++i) {
      const detail::LogRecord record = array.stamped(i + 1);
      expect(record.key() == "key" && array.previous(i) == i, "a published record is whole");
      expect(array.first_expiry() <= record.expires() && record.expires() <= array.last_expiry(),
             "the bounds of expiry cover a published record");
    }
  }

 private:
  static constexpr WallTime earliest = 10;
  static constexpr WallTime latest = 20;

  Root root_;
};
const Listed<PublishedRecordsAreWhole> published_records("published_records_are_whole");

/// The last range completes a block, which the readers race to sort.
class ReadersShareSortedRanges : public Scenario {
 public:
  ReadersShareSortedRanges() {
    while (root_.array->records() < block - 1) root_.append({Kind::range, "a", "c"});
  }

  void run(unsigned thread) override {
    if (thread == 0) return root_.append({Kind::range, "a", "c"});
    const std::size_t listed = root_.array->ranges().all().size();
    expect(root_.array->ranges().erased_at("b", listed) == listed, "the newest range is found");
  }

 private:
  static constexpr std::size_t block = detail::RangeIndex::least_block;

  Root root_;
};
const Listed<ReadersShareSortedRanges> readers_share_ranges("readers_share_sorted_ranges");

/// Writers copy their records to the log with no lock, and a flush frees the array after them.
class FlushOutwaitsCopiers : public Scenario {
 public:
  void run(unsigned thread) override {
    if (thread == 0) return flush();
    root_.mutex.lock();
    if (sealed_) return root_.mutex.unlock();
    AppendArray& array = *root_.array;
    const std::size_t offset = array.end_bytes();
    root_.append({Kind::value, "key", "value"});
    array.begin_copy();
    root_.mutex.unlock();

    yield();
    expect(array.record_at(offset).value() == "value", "a writer copies what it placed");
    array.end_copy();
    copied_.notify();
  }

 private:
  void flush() {
    root_.mutex.lock();
    sealed_ = true;
    root_.mutex.unlock();
    copied_.await([&] { return !root_.array->is_being_copied(); });
    root_.array.reset();
  }

  Root root_;
  bool sealed_ = false;
  detail::Signal copied_;
};
const Listed<FlushOutwaitsCopiers> flush_outwaits_copiers("flush_outwaits_copiers");

}  // namespace
}  // namespace mckv::memory
