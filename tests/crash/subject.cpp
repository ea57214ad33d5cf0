#include "crash/subject.h"

#include <sys/resource.h>

#include "crash/interpose.h"
#include "db/store.h"
#include "db/testing.h"
#include "pool/attached_storage.h"
#include "pool/pool_file.h"

namespace mckv::test {
namespace {

using detail::fail;
using detail::throw_unless_ok;

class NoHoles final : public Observer {
 public:
  int refusal(Call call) override { return call == Call::punch ? EOPNOTSUPP : 0; }
};

std::uint64_t exchange_file_size_limit(std::uint64_t size_bytes) {
  rlimit limit{};
  ::getrlimit(RLIMIT_FSIZE, &limit);
  const std::uint64_t previous_bytes = std::exchange(limit.rlim_cur, size_bytes);
  if (::setrlimit(RLIMIT_FSIZE, &limit) != 0) detail::fail_system(errno, "limit file sizes");
  return previous_bytes;
}

using Pool = std::unique_ptr<PMEMobjpool, void (*)(PMEMobjpool*)>;

Pool open_pool(const std::filesystem::path& root) {
  Pool pool(pmemobj_open((root / Subject::pool_name).c_str(), nullptr), pmemobj_close);
  if (!pool) fail(Code::io_error, pmemobj_errormsg());
  return pool;
}

PMEMoid* anchor_of(const Pool& pool) {
  return static_cast<PMEMoid*>(pmemobj_direct(pmemobj_root(pool.get(), sizeof(PMEMoid))));
}

bool require_no_fault(const Result<CheckReport>& report) {
  if (report.status().code() == Code::not_found) return false;
  if (!report->ok()) fail(Code::corruption, "check says: ", report->faults.front().what);
  return true;
}

}  // namespace

std::string Setting::name() const {
  return detail::concat(
      attached ? "attached_" : "",
      std::array{"pmem", "file", "synced_file"}.at(static_cast<std::size_t>(mode)), "_",
      std::array{"tree", "list", "differential"}.at(static_cast<std::size_t>(shape)));
}

std::vector<Setting> directory_settings() {
  using Mode = Setting::Mode;
  std::vector<Setting> settings;
  for (const Shape shape : {Shape::tree, Shape::list, Shape::differential}) {
    for (const Mode mode : {Mode::pmem, Mode::file, Mode::synced_file}) {
      settings.push_back({mode, shape});
    }
  }
  return settings;
}

void Subject::create_pool(const std::filesystem::path& root) {
  // With room for two regions more than a small store needs.
  constexpr std::size_t size_bytes = PMEMOBJ_MIN_POOL + 2 * detail::mib;
  PMEMobjpool* pool = pmemobj_create((root / pool_name).c_str(), "", size_bytes, 0600);
  if (pool == nullptr) fail(Code::io_error, pmemobj_errormsg());
  pmemobj_root(pool, sizeof(PMEMoid));
  pmemobj_close(pool);
}

Subject::Subject(const std::filesystem::path& root, const Setting& setting) : root_(root) {
  const Options options = setting.options();
  if (!setting.attached) {
    db_ = *detail::open_tuned(root / directory, options, setting.tuning);
    return;
  }
  pool_ = open_pool(root);
  PMEMoid* anchor = anchor_of(pool_);
  db_ = setting.tuning.root_bytes == 0
            ? *Db::attach(pool_.get(), anchor, options)
            : detail::Access::make_db(
                  detail::Store::open(detail::open_attached_storage(pool_.get(), anchor, options),
                                      options, setting.tuning));
}

std::shared_ptr<const void> crowd(Db& db, std::size_t left_bytes) {
  detail::Space& space = detail::store_of(db).graph().space();
  return space.allocate(space.storage().region(0).size_bytes - space.used_bytes() - left_bytes);
}

void Subject::require_no_leak(bool gives_back) {
  detail::Engine& engine = detail::store_of(db()).engine();
  // With the keyspaces and the records of their names.
  engine.write_one({detail::Kind::range_to_last, {}, {}});
  throw_unless_ok(db().compact());
  const Stats stats = db().stats();
  // A space that nothing but the catalog has claimed pages of.
  detail::Space bare(engine.graph().space().storage());
  const detail::Catalog catalog(bare);
  const std::size_t journal_bytes = bare.used_bytes();
  if (stats.used_bytes != journal_bytes) {
    fail(Code::corruption, "an emptied store leaks ", stats.used_bytes - journal_bytes, " bytes");
  }
  if (catalog.entries().size() > 1) fail(Code::corruption, "an emptied store has nodes or logs");

  const std::size_t regions = engine.storage().region_count();
  std::size_t parts = 0;
  if (pool_) {
    for (PMEMoid it = pmemobj_first(pool_.get()); !OID_IS_NULL(it); it = pmemobj_next(it)) ++parts;
    --parts;  // The table of regions.
  } else {
    for ([[maybe_unused]] const auto& file :
         std::filesystem::directory_iterator(root_ / directory)) {
      ++parts;
    }
    const std::size_t fixed_bytes = detail::PoolFile::region_offset + detail::PoolFile::tail_bytes +
                                    detail::first_free_page * detail::page_bytes;
    if (gives_back &&
        stats.file_bytes > regions * fixed_bytes + journal_bytes + engine.reserve_bytes()) {
      fail(Code::corruption, "an emptied store keeps ", stats.file_bytes, " bytes of its files");
    }
  }
  if (parts != regions)
    fail(Code::corruption, parts, " files or objects hold ", regions, " regions");
}

bool require_sound(const std::filesystem::path& directory) {
  return require_no_fault(check(directory));
}

void examine(const std::filesystem::path& root, const Setting& setting,
             const std::function<void(Db&)>& judge, bool gives_back) {
  NoHoles no_holes;
  const Observing observing(gives_back ? nullptr : &no_holes);
  Setting opened = setting;
  opened.tuning.workers = detail::Workers::none;
  if (setting.attached) {
    opened.tuning.root_bytes = 0;
    const Pool pool = open_pool(root);
    require_no_fault(check_attached(pool.get(), anchor_of(pool)));
  } else {
    require_sound(root / Subject::directory);
  }
  Subject subject(root, opened);
  judge(subject.db());
  subject.require_no_leak(gives_back);
  throw_unless_ok(subject.db().close());
}

SmallPools::SmallPools() : previous_bytes_(exchange_file_size_limit(detail::PoolFile::min_bytes)) {}
SmallPools::~SmallPools() { exchange_file_size_limit(previous_bytes_); }

}  // namespace mckv::test
