#pragma once

#include <functional>
#include <utility>

namespace mckv::replica {

/// A descriptor that a forked child does not keep. A child with a member's sockets would hold its
/// port, and its peers' connections, for as long as it lived.
class Descriptor {
 public:
  Descriptor() = default;
  /// No thread forks while `make` runs. If that gives -1, this is empty and `errno` says why.
  explicit Descriptor(const std::function<int()>& make);
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  explicit operator bool() const { return number_ >= 0; }
  int operator*() const { return number_; }

 private:
  int number_ = -1;
};

}  // namespace mckv::replica
