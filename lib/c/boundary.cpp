#include "c/boundary.h"

#include <array>
#include <cstring>

namespace mckv::detail::c_api {
namespace {

template <class C, class Cpp>
constexpr bool same_value(C c, Cpp cpp) {
  return static_cast<int>(c) == static_cast<int>(cpp);
}

// Enumerations cross the boundary by value.
static_assert(same_value(MCKV_OK, Code::ok) && same_value(MCKV_CLOSED, Code::closed));
static_assert(same_value(MCKV_MEDIUM_PMEM, Medium::pmem));
static_assert(same_value(MCKV_MEDIUM_FILE, Medium::file));
static_assert(same_value(MCKV_SHAPE_LIST, Shape::list));
static_assert(same_value(MCKV_SHAPE_DIFFERENTIAL, Shape::differential));
static_assert(same_value(MCKV_GUARANTEE_PROCESS_CRASH, Guarantee::process_crash));
static_assert(same_value(MCKV_GUARANTEE_POWER_LOSS, Guarantee::power_loss));
static_assert(MCKV_MAX_KEY_BYTES == max_key_bytes && MCKV_MAX_VALUE_BYTES == max_value_bytes &&
              MCKV_MAX_BATCH_BYTES == max_batch_bytes);
static_assert(Time::period::den == MCKV_SECOND && Time::duration::max().count() == MCKV_NEVER);

struct Refusal : std::exception {
  explicit Refusal(Status reason) : status(std::move(reason)) {}
  Status status;
};

// It has no destructor, so that calls still work in atexit handlers and while a thread ends.
thread_local std::array<char, 1024> latest_message{};

}  // namespace

mckv_code report(const Status& status) noexcept {
  if (status.ok()) return MCKV_OK;
  latest_message[status.message().copy(latest_message.data(), latest_message.size() - 1)] = '\0';
  return static_cast<mckv_code>(status.code());
}

void require_ok(const Status& status) {
  if (!status.ok()) throw Refusal(status);
}

void refuse(std::string_view argument, std::string_view fault) {
  throw Refusal({Code::invalid_argument, std::string(argument).append(fault)});
}

Status caught() noexcept try { throw; } catch (const Refusal& refusal) {
  return refusal.status;
} catch (const std::bad_alloc&) {
  return {Code::no_space, "out of memory"};
} catch (const std::exception& error) {
  return {Code::io_error, error.what()};
} catch (...) {
  return {Code::io_error, "a callback threw an exception"};
}

Range to_range(const mckv_bytes* begin, const mckv_bytes* end) {
  return {std::optional<std::string>(to_optional(begin)),
          std::optional<std::string>(to_optional(end))};
}

std::filesystem::path to_path(const char* directory) { return &need(directory, "directory"); }

Progress to_progress(mckv_progress progress, void* context) {
  if (progress == nullptr) return {};
  return [=](std::uint64_t done, std::uint64_t total) { progress(context, done, total); };
}

std::function<void(const BatchEntry&)> to_visitor(mckv_entry_visitor visit, void* context) {
  using Kind = BatchEntry::Kind;
  static_assert(static_cast<int>(Kind::put) == MCKV_ENTRY_PUT &&
                static_cast<int>(Kind::erase) == MCKV_ENTRY_ERASE &&
                static_cast<int>(Kind::erase_range) == MCKV_ENTRY_ERASE_RANGE);
  if (visit == nullptr) fail_null("visit");
  return [=](const BatchEntry& entry) {
    const mckv_bytes end = to_bytes(entry.end.value_or(""));
    const mckv_batch_entry shown{static_cast<mckv_entry_kind>(entry.kind),
                                 to_bytes(entry.keyspace),
                                 to_bytes(entry.key),
                                 to_bytes(entry.value),
                                 entry.expires.time_since_epoch().count(),
                                 entry.end ? &end : nullptr};
    visit(context, &shown);
  };
}

mckv_buffer to_buffer(std::string_view value) {
  auto* const data = new char[value.size() + 1];
  data[value.copy(data, value.size())] = '\0';
  return {data, value.size()};
}

}  // namespace mckv::detail::c_api

const char* mckv_version() { return mckv::version().data(); }

const char* mckv_code_name(mckv_code code) {
  return mckv::to_string(static_cast<mckv::Code>(code)).data();
}

const char* mckv_error_message() { return latest_message.data(); }

mckv_time mckv_now() { return mckv::Time::clock::now().time_since_epoch().count(); }

void mckv_buffer_free(mckv_buffer* buffer) {
  if (buffer != nullptr) delete[] std::exchange(*buffer, {}).data;
}
