// The ways to get a `Db`, and to be rid of a store.
#include <mckv/db.h>

#include "db/store.h"
#include "db/testing.h"
#include "pool/attached_storage.h"
#include "pool/destroy.h"
#include "pool/directory_storage.h"

namespace mckv {
namespace detail {
namespace {

void validate(const Options& options) {
  if (options.root_bytes < min_root_bytes) {
    fail(Code::invalid_argument, "root_bytes is ", options.root_bytes, ", and must be at least ",
         min_root_bytes);
  }
  if (options.max_bytes != 0 && options.max_bytes < min_max_bytes) {
    fail(Code::invalid_argument, "max_bytes is ", options.max_bytes, ", and must be 0 or at least ",
         min_max_bytes);
  }
  if (options.medium < Medium::detect || options.medium > Medium::file)
    fail(Code::invalid_argument, "the medium is unknown");
  if (options.shape < Shape::tree || options.shape > Shape::differential)
    fail(Code::invalid_argument, "the shape is unknown");
}

template <class OpenStorage>
Result<Db> open_db(const Options& options, const Tuning& tuning,
                   const OpenStorage& open_storage) noexcept {
  return guarded([&]() -> Result<Db> {
    validate(options);
    return Access::make_db(Store::open(open_storage(), options, tuning));
  });
}

bool work_once(Db& db, Agenda::Hand::Turn (Agenda::Hand::*work)()) {
  Agenda& agenda = store_of(db).engine().compactor().agenda();
  agenda.look_again();
  Agenda::Hand hand(agenda, [](const Work&) { return true; });
  return (hand.*work)() == Agenda::Hand::Turn::worked;
}

}  // namespace

Result<Db> open_tuned(const std::filesystem::path& directory, const Options& options,
                      const Tuning& tuning) noexcept {
  return open_db(options, tuning, [&] { return open_directory_storage(directory, options); });
}

bool run_one_job(Db& db) { return work_once(db, &Agenda::Hand::job); }
bool run_one_stint(Db& db) { return work_once(db, &Agenda::Hand::stint); }
void beat(Db& db) { store_of(db).engine().compactor().agenda().beat(); }

Store& store_of(const Db& db) { return Store::of(Access::store(db)); }

}  // namespace detail

std::string_view version() noexcept { return MCKV_VERSION; }

Result<Db> Db::open(const std::filesystem::path& directory, const Options& options) noexcept {
  return detail::open_tuned(directory, options, {});
}

Result<Db> Db::follow(const std::filesystem::path& directory) noexcept {
  return detail::open_db({.create_if_missing = false, .read_only = true}, {},
                         [&] { return std::make_unique<detail::FollowedStorage>(directory); });
}

Result<Db> Db::attach(PMEMobjpool* pool, PMEMoid* anchor, const Options& options) noexcept {
  return detail::open_db(options, {},
                         [&] { return detail::open_attached_storage(pool, anchor, options); });
}

Status Db::destroy(const std::filesystem::path& directory) noexcept {
  return detail::guarded([&] { detail::destroy_directory_store(directory); });
}

Status Db::destroy(PMEMobjpool* pool, PMEMoid* anchor) noexcept {
  return detail::guarded([&] { detail::destroy_attached_store(pool, anchor); });
}

}  // namespace mckv
