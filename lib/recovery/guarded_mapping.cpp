#include "recovery/guarded_mapping.h"

#include <algorithm>
#include <cassert>
#include <cerrno>
#include <mutex>

#include "base/coding.h"

namespace mckv::detail {
namespace {

constexpr std::size_t max_lost_spans = 1024;

// In this model a handler can read it without allocating, on a thread that has never done so.
[[gnu::tls_model("initial-exec")]] thread_local GuardedMapping* own_mappings = nullptr;

std::mutex handler_mutex;
std::size_t handler_users = 0;
struct sigaction applications_action {};

void pass_on(int signal, siginfo_t* info, void* context) {
  const auto handler = applications_action.sa_handler;
  if (handler == SIG_IGN && info->si_code <= 0) return;  // It was sent, and is no fault.
  if (handler == SIG_DFL || handler == SIG_IGN) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  } else if ((applications_action.sa_flags & SA_SIGINFO) != 0) {
    applications_action.sa_sigaction(signal, info, context);
  } else {
    handler(signal);
  }
}

}  // namespace

GuardedMapping::GuardedMapping(std::size_t size_bytes)
    : mapping_(Mapping::zeros(size_bytes)),
      lost_(max_lost_spans),
      next_(std::exchange(own_mappings, this)) {
  const std::lock_guard lock(handler_mutex);
  if (handler_users++ != 0) return;
  struct sigaction action {};
  action.sa_sigaction = on_bus_error;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  ::sigaction(SIGBUS, &action, &applications_action);
}

GuardedMapping::~GuardedMapping() {
  GuardedMapping** link = &own_mappings;
  for (; *link != this; link = &(*link)->next_) assert(*link != nullptr);  // It is this thread's.
  *link = next_;
  const std::lock_guard lock(handler_mutex);
  if (--handler_users != 0) return;
  struct sigaction present {};
  ::sigaction(SIGBUS, nullptr, &present);
  if (present.sa_sigaction == on_bus_error) ::sigaction(SIGBUS, &applications_action, nullptr);
}

bool GuardedMapping::lose_page(std::size_t offset) noexcept {
  const std::size_t begin = round_down(offset, system_page_bytes());
  const File::Span page{begin, begin + system_page_bytes()};
  if (!Mapping::try_cover_with_zeros(data() + begin, system_page_bytes())) return false;
  ++lost_pages_;
  if (lost_count_ != 0 && (lost().back().end == begin || lost_count_ == lost_.size())) {
    File::Span& last = lost_[lost_count_ - 1];
    last = {std::min(last.begin, page.begin), std::max(last.end, page.end)};
  } else {
    lost_[lost_count_++] = page;
  }
  return true;
}

void GuardedMapping::on_bus_error(int signal, siginfo_t* info, void* context) {
  const int interrupted_errno = errno;
  GuardedMapping* mapping = info->si_code > 0 ? own_mappings : nullptr;
  for (; mapping != nullptr; mapping = mapping->next_) {
    const std::size_t offset = reinterpret_cast<std::uintptr_t>(info->si_addr) -
                               reinterpret_cast<std::uintptr_t>(mapping->data());
    if (offset < mapping->size_bytes() && mapping->lose_page(offset)) break;
  }
  errno = interrupted_errno;
  if (mapping == nullptr) pass_on(signal, info, context);
}

}  // namespace mckv::detail
