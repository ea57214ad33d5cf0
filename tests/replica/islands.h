// A network of the test's own: three namespaces, joined by a bridge in a fourth. Nothing in it can
// reach the machine's own network. Make it in a forked child, which it moves into that fourth.
#pragma once

#include <fcntl.h>
#include <sched.h>

#include <fstream>

#include "cluster/group.h"

namespace mckv::test {

class Islands {
 public:
  /// Moves this process into a namespace of its own, if the system lets it.
  static bool withdraw() {
    if (::unshare(CLONE_NEWNET) == 0) return true;
    const std::string mapping = "0 " + std::to_string(::getuid()) + " 1";
    return ::unshare(CLONE_NEWUSER | CLONE_NEWNET) == 0 &&
           (std::ofstream("/proc/self/uid_map") << mapping << std::flush);
  }

  Islands() {
    cluster::must_succeed(withdraw(), "unshare");
    const int hub = open_namespace();
    ip("link set lo up\nlink add bridge type bridge\nlink set bridge up");
    for (std::uint64_t id = 1; id <= 3; ++id) {
      cluster::must_succeed(::unshare(CLONE_NEWNET) == 0, "unshare");
      namespaces_.push_back(open_namespace());
      ip("link add wire type veth peer name " + port(id) + " netns /proc/self/fd/" +
         std::to_string(hub) + "\naddress add " + host(id) + "/24 dev wire\nlink set wire up");
      cluster::must_succeed(::setns(hub, CLONE_NEWNET) == 0, "setns");
      ip("link set " + port(id) + " up");
      join(id);
    }
  }

  [[nodiscard]] cluster::Network network() const {
    return {{host(1) + ":9001", host(2) + ":9001", host(3) + ":9001"}, [this](std::uint64_t id) {
              cluster::must_succeed(::setns(namespaces_.at(id - 1), CLONE_NEWNET) == 0, "setns");
            }};
  }
  /// Its packets vanish, with no error to either side.
  static void cut_off(std::uint64_t id) { ip("link set " + port(id) + " nomaster"); }
  static void join(std::uint64_t id) { ip("link set " + port(id) + " master bridge"); }

 private:
  static std::string host(std::uint64_t id) { return "192.0.2." + std::to_string(id); }
  static std::string port(std::uint64_t id) { return "port" + std::to_string(id); }
  static int open_namespace() { return ::open("/proc/self/ns/net", O_RDONLY); }

  static void ip(const std::string& commands) {
    FILE* batch = ::popen("PATH=$PATH:/usr/sbin ip -batch -", "w");
    cluster::must_succeed(batch != nullptr, "popen");
    std::fprintf(batch, "%s\n", commands.c_str());
    if (::pclose(batch) != 0) throw std::runtime_error("ip failed: " + commands);
  }

  std::vector<int> namespaces_;
};

}  // namespace mckv::test
