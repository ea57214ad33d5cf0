// Power fails while a writer upgrades a store that an earlier release really wrote: in the open, in
// the first writes, and as the old runs are merged with new ones.
#include <cstring>

#include "base/error.h"
#include "crash/trial.h"

namespace mckv::test {
namespace {

FileImage read_file_image(const std::filesystem::path& path) {
  SparseFile file(path, O_RDWR);
  file.remap();
  FileImage image{.size_bytes = file.size_bytes(), .pages = {}};
  for (const std::size_t offset : file.filled_pages()) {
    auto page = std::make_shared<Page>();
    std::memcpy(page->data(), file.data() + offset, page_bytes);
    if (*page != zero_page) image.pages[offset] = std::move(page);
  }
  return image;
}

/// One of the stores in the archive that `tests/format` shows to open whole.
class OldStore {
 public:
  OldStore(const Setting& setting, unsigned version) {
    const std::string shape = setting.name().substr(setting.name().rfind('_') + 1);
    const std::string member = setting.attached ? "attached" : shape + "/pool-0000.mckv";
    const Scratch scratch;
    // The paths go by the environment, so that the shell never reads them.
    ::setenv("MCKV_ARCHIVE", detail::concat(MCKV_FIXTURES "/version_", version, ".tar.xz").c_str(),
             1);
    ::setenv("MCKV_DIRECTORY", scratch.path().c_str(), 1);
    const std::string command =
        R"(tar -x --no-same-owner -f "$MCKV_ARCHIVE" -C "$MCKV_DIRECTORY" ./)" + member;
    if (std::system(command.c_str()) != 0) throw std::runtime_error("failed: " + command);
    file_ = std::make_shared<FileImage>(read_file_image(scratch.path() / member));
    name_ = setting.attached ? std::string(Subject::pool_name)
                             : std::string(Subject::directory) + "/pool-0000.mckv";
    for (const auto& [offset, page] : file_->pages) {
      const auto header = detail::load<detail::RegionHeader>(page->data());
      if (header.magic != detail::RegionHeader::expected_magic || header.number != 0) continue;
      begin_ = offset;
      header_ = header;
    }
    if (header_.version != version) throw std::runtime_error("not of its version");
  }

  [[nodiscard]] Image image() const {
    Image image{{name_, file_}};
    for (auto above = std::filesystem::path(name_).parent_path(); !above.empty();
         above = above.parent_path()) {
      image[above] = nullptr;
    }
    return image;
  }

  /// Its release opens whatever has its header, and so must find what it left.
  void require_unchanged_or_marked(const std::filesystem::path& root) const {
    const FileImage now = read_file_image(root / name_);
    const std::string_view header = detail::bytes_of(header_);
    if (std::string_view(now.pages.at(begin_)->data(), header.size()) != header) return;
    const auto page_at = [](const FileImage& file, std::size_t offset) {
      return file.pages.contains(offset) ? file.pages.at(offset).get() : &zero_page;
    };
    for (std::size_t offset = begin_; offset < begin_ + header_.size_bytes; offset += page_bytes) {
      const Page* before = page_at(*file_, offset);
      const Page* after = page_at(now, offset);
      if (before == after || *before == *after) continue;
      throw std::runtime_error("the old release would take a changed store for its own");
    }
  }

  [[nodiscard]] bool makes_header_durable(const Event& event) const {
    return (event.kind == Event::Kind::flush || event.kind == Event::Kind::sync_pages) &&
           event.offset <= begin_ && begin_ < event.offset + event.size_bytes;
  }

 private:
  std::string name_;
  std::shared_ptr<const FileImage> file_;
  std::size_t begin_ = 0;  // Of the first region, in the file.
  detail::RegionHeader header_;
};

Digest contents_of(const Image& image, const Setting& setting) {
  Stage stage;
  stage.show(image);
  Subject subject(stage.path(), setting);
  return Model(subject.db()).digest();
}

/// `old` must outlive the trial.
Trial record_upgrade(const OldStore& old, const Setting& setting) {
  const Image image = old.image();
  Trial trial = record(setting, Machine(image), {contents_of(image, setting)}, [](Driver& driver) {
    driver.open();
    driver.write_some(3);
    detail::throw_unless_ok(driver.db().flush());
    detail::throw_unless_ok(driver.db().compact());
    driver.close();
  });
  trial.judge = [&old, setting, ledger = trial.ledger](const std::filesystem::path& root,
                                                       std::uint64_t time) {
    old.require_unchanged_or_marked(root);
    examine(
        root, setting, [&](Db& db) { ledger.require(Model(db).digest(), time); }, false);
  };
  return trial;
}

/// With the tuning that wrote the archive, so that its graph is not rebuilt at once.
Setting upgrade_setting(Setting::Mode mode, Shape shape, bool attached = false) {
  return {mode,
          shape,
          attached,
          {.workers = detail::Workers::none, .root_bytes = 8 * detail::kib, .max_edges = 3}};
}

class OldRelease : public testing::TestWithParam<Setting> {};

TEST_P(OldRelease, StoreSurvivesAPowerFailureAtEachPointOfItsUpgrade) {
  for (unsigned version = 1; version < detail::format_version; ++version) {
    const OldStore old(GetParam(), version);
    Examiner examiner;
    EXPECT_EQ(examiner.try_all(record_upgrade(old, GetParam())), "") << "version " << version;
    examiner.report(GetParam());
  }
}

INSTANTIATE_TEST_SUITE_P(On, OldRelease,
                         testing::Values(upgrade_setting(Setting::Mode::pmem, Shape::tree),
                                         upgrade_setting(Setting::Mode::file, Shape::list),
                                         upgrade_setting(Setting::Mode::synced_file,
                                                         Shape::differential),
                                         upgrade_setting(Setting::Mode::pmem, Shape::tree, true)),
                         testing::PrintToStringParamName());

TEST(OldReleaseOnce, AnUpgradeThatIsNotMadeDurableIsCaught) {
  const Setting setting = upgrade_setting(Setting::Mode::pmem, Shape::differential);
  const OldStore old(setting, detail::format_version - 1);
  Trial trial = record_upgrade(old, setting);
  std::erase_if(trial.trace, [&](const Event& event) { return old.makes_header_durable(event); });
  const std::string fault = Examiner().try_all(trial);
  EXPECT_NE(fault.find("would take a changed store for its own"), std::string::npos) << fault;
}

}  // namespace
}  // namespace mckv::test
