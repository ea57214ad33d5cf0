// A member's disk, in memory, which can fill up, be damaged and lose power. The store on it is a
// real one. A power failure takes from that some of the last writes since its sync, as the store
// promises; it is then made anew from the rest.
#pragma once

#include <functional>
#include <map>

#include "chance.h"
#include "os/mapping.h"
#include "replica/disk.h"

namespace mckv::test {

class SimulatedDisk : public replica::Disk {
 public:
  explicit SimulatedDisk(Chance& chance);
  SimulatedDisk(const SimulatedDisk&) = delete;
  SimulatedDisk& operator=(const SimulatedDisk&) = delete;
  ~SimulatedDisk() override;

  Db& store();
  /// As opening a real folder does.
  void sync_names();
  /// These three are only for a disk that no member has open.
  void lose_power();
  void lose_store();
  void lose_all();
  /// Changes a byte of a file, for good.
  void damage(const std::string& name);
  /// The size of all the files.
  [[nodiscard]] std::uint64_t size_bytes() const;

  /// If not 0, the process dies at so many more changes of the disk, before or after the last.
  std::uint64_t fuse = 0;
  bool has_blown = false;
  bool is_full = false;
  bool ignores_syncs = false;  ///< A fault to plant.
  std::function<void()> after_store_write;

  [[nodiscard]] std::vector<std::string> list() const override;
  [[nodiscard]] std::string locate(const std::string& name) const override { return name; }
  std::unique_ptr<replica::File> open(const std::string& name) override;
  std::unique_ptr<replica::File> create(const std::string& name) override;
  void rename(const std::string& from, const std::string& to) override;
  void remove(const std::string& name) override;
  Status write(Db& store, const Batch& batch) override;
  Status set_time(Db& store, Time time) override;
  Status sync(Db& store) override;

 private:
  class OpenFile;
  struct Inode {
    /// With no bytes, it cuts the file there.
    struct Write {
      std::uint64_t offset;
      std::string bytes;

      void apply_to(std::string& file) const;
    };

    std::string contents;
    std::string durable;
    std::vector<Write> unsynced;
  };
  /// With no records, it sets the time.
  struct StoreWrite {
    std::string records;
    Time time{};
  };

  /// Runs one change, unless the fuse blows first.
  void change(const std::function<void()>& body);
  void require_room() const;

  void replay(const StoreWrite& write);

  Chance& chance_;
  std::map<std::string, std::shared_ptr<Inode>> names_;
  std::map<std::string, std::shared_ptr<Inode>> durable_names_;

  detail::Mapping memory_;
  std::optional<Db> store_;
  std::vector<StoreWrite> store_writes_;
  std::size_t synced_store_writes_ = 0;
};

}  // namespace mckv::test
