#include "replica/descriptor.h"

#include <pthread.h>
#include <unistd.h>

#include <mutex>
#include <vector>

namespace mckv::replica {
namespace {

struct OpenDescriptors {
  /// It is never destroyed, because a member may outlive `main`.
  static OpenDescriptors& all() {
    static OpenDescriptors* const one = [] {
      auto* made = new OpenDescriptors;
      ::pthread_atfork([] { all().mutex.lock(); }, [] { all().mutex.unlock(); },
                       [] {
                         for (const int number : all().numbers) ::close(number);
                         all().numbers.clear();
                         all().mutex.unlock();
                       });
      return made;
    }();
    return *one;
  }

  std::mutex mutex;
  std::vector<int> numbers;
};

}  // namespace

Descriptor::Descriptor(const std::function<int()>& make) {
  OpenDescriptors& open = OpenDescriptors::all();
  const std::scoped_lock lock(open.mutex);
  open.numbers.reserve(open.numbers.size() + 1);
  number_ = make();
  if (number_ >= 0) open.numbers.push_back(number_);
}

Descriptor::~Descriptor() {
  if (number_ < 0) return;
  OpenDescriptors& open = OpenDescriptors::all();
  const std::scoped_lock lock(open.mutex);
  std::erase(open.numbers, number_);
  ::close(number_);
}

}  // namespace mckv::replica
