// The store that a case measures, with keys named by their slots and every read checked.
#pragma once

#include <mckv/db.h>

#include <memory>
#include <string>
#include <string_view>

#include "cliffs/cliff.h"
#include "data.h"
#include "scratch_directory.h"

namespace mckv::bench {

inline constexpr std::size_t usual_value_bytes = 100;
/// The stamp of a key's first value.
inline constexpr Stamp first_stamp = 1;

/// Gives each number below `count` once as `turn` goes up to it, far from the one before.
constexpr Slot shuffled(std::uint32_t turn, std::uint32_t count) {
  constexpr std::uint64_t large_prime = 2'654'435'761;
  return static_cast<Slot>(turn * large_prime % count);
}

/// A fresh store. Copies share it, and each thread needs a copy of its own. Failures are thrown.
class Subject {
 public:
  explicit Subject(const Setting& setting, std::size_t value_bytes = usual_value_bytes,
                   const Options& options = {})
      : home_(std::make_shared<Home>(setting.parent, options)),
        values_(value_bytes),
        stamp_error_(setting.spoils_values ? 1 : 0) {}

  [[nodiscard]] Db& db() const { return home_->db; }
  /// Closes the store, and opens it again.
  void reopen(const Options& options = {}) const {
    require(db().close());
    db() = Db::open(home_->directory.path(), options).value();
  }

  /// Each view lasts until the next call that names a key or a value.
  std::string_view key(Slot slot) { return number_key(slot, key_); }
  std::string_view value(Slot slot, Stamp stamp = first_stamp) {
    return values_.make({slot, stamp + stamp_error_});
  }
  Range range(Slot begin, Slot end) { return {std::string(key(begin)), std::string(key(end))}; }

  void put(Slot slot, Stamp stamp = first_stamp) {
    require(db().put(key(slot), value(slot, stamp)));
  }

  /// Puts the slots below `count`, and leaves them in runs.
  void load(std::uint32_t count) {
    for (Slot slot = 0; slot < count; ++slot) put(slot);
    require(db().flush());
  }

  void check_value(std::string_view found, Slot slot, Stamp stamp = first_stamp) {
    const Values::Label label = values_.read(found);
    if (label.slot != slot || label.stamp != stamp) wrong("a wrong value for key ", slot);
  }

  /// Gets the key, which must have that stamp or be `absent`.
  void check_get(const Reader& reader, Slot slot, Stamp stamp = first_stamp) {
    const Status status = reader.get(key(slot), found_);
    if (status.code() == Code::not_found) {
      if (stamp != absent) wrong("missing key ", slot);
      return;
    }
    require(status);
    check_value(found_, slot, stamp);
  }

  void check_key(const Cursor& cursor, Slot slot) {
    if (cursor.key() == key(slot)) return;
    require(cursor.status());
    wrong("a cursor is not at key ", slot);
  }

  void check_row(const Cursor& cursor, Slot slot, Stamp stamp = first_stamp) {
    check_key(cursor, slot);
    check_value(cursor.value(), slot, stamp);
  }

  /// A fresh cursor, which has sought `from` and found the first value of `slot`.
  Cursor check_seek(const Reader& reader, Slot from, Slot slot) {
    Cursor cursor = reader.cursor();
    cursor.seek(key(from));
    check_row(cursor, slot);
    return cursor;
  }

 private:
  struct Home {
    Home(const std::filesystem::path& parent, const Options& options)
        : directory(parent), db(Db::open(directory.path(), options).value()) {}
    ScratchDirectory directory;
    Db db;
  };

  [[noreturn]] void wrong(const char* what, Slot slot) {
    throw WrongAnswer(what + std::string(key(slot)));
  }

  std::shared_ptr<Home> home_;
  Values values_;
  Stamp stamp_error_;
  NumberKey key_{};
  std::string found_;
};

}  // namespace mckv::bench
