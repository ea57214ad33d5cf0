#include <mckv/status.h>

#include <array>
#include <new>

namespace mckv {
namespace {

constexpr std::array<std::string_view, 10> code_names = {
    "ok",       "not_found",  "conflict", "invalid_argument", "busy",
    "no_space", "corruption", "io_error", "unsupported",      "closed"};

}  // namespace

std::string_view to_string(Code code) noexcept {
  const auto index = static_cast<std::size_t>(code);
  return index < code_names.size() ? code_names[index] : "unknown";
}

Status::Status(Code code, std::string_view message) noexcept : code_(code) {
  try {
    message_ = std::make_shared<const std::string>(message);
  } catch (const std::bad_alloc&) {
    message_.reset();
  }
}

const std::string& Status::message() const noexcept {
  // Each is short enough to need no allocation.
  static const std::array<std::string, code_names.size() + 1> plain = {
      "ok",         "not found", "conflict",    "bad argument", "busy",   "no space",
      "corruption", "I/O error", "unsupported", "closed",       "unknown"};
  if (message_) return *message_;
  return plain[std::min(static_cast<std::size_t>(code_), code_names.size())];
}

void Status::throw_no_value() const { throw std::logic_error("mckv: no value: " + message()); }

}  // namespace mckv
