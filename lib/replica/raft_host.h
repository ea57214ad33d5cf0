// libraft on libuv: the event loop, the TCP transport and the log's directory, set up and taken
// down in the order that they need.
#pragma once

#include <filesystem>
#include <vector>

#include "replica/node.h"

namespace mckv::replica {

/// For one thread at a time.
class RaftHost {
 public:
  explicit RaftHost(StateMachine& machine);
  RaftHost(const RaftHost&) = delete;
  RaftHost& operator=(const RaftHost&) = delete;
  /// Closes libraft, and runs the loop until that is done. Others must have closed their handles.
  ~RaftHost();

  /// Loads the log and listens. If the log is new and there are `founders`, they are its members.
  void start(const std::filesystem::path& directory, const Member& self,
             const std::vector<Member>& founders);
  /// Answers what is waiting with `reason`, and lets the loop run out.
  void close(const Status& reason) noexcept;

  Node& node() { return node_; }
  uv_loop_t* loop() { return &loop_; }

 private:
  /// libraft 0.15 can report twice that its files have closed, and then frees its log twice. So the
  /// report is held back, and made once when the loop has run out.
  struct Io : raft_io {
    void (*close_files)(raft_io*, raft_io_close_cb);
    raft_io_close_cb on_closed;
  };

  void open_transport();
  void open_io(const std::filesystem::path& directory, const std::string& doing);
  void found(const std::vector<Member>& founders);
  void require_whole_log(const std::filesystem::path& directory) const;

  StateMachine& machine_;
  uv_loop_t loop_{};
  raft_uv_transport transport_{};
  Io io_{};
  struct raft raft_ {};
  Node node_;
  bool has_transport_ = false;
  bool has_io_ = false;
  bool has_raft_ = false;
};

}  // namespace mckv::replica
