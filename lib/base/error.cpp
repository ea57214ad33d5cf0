#include "base/error.h"

#include <cerrno>
#include <new>
#include <system_error>

namespace mckv::detail {

void fail_system(int error_number, std::string_view doing) {
  const bool exhausted = error_number == ENOSPC || error_number == EDQUOT ||
                         error_number == EFBIG || error_number == ENOMEM;
  fail(exhausted ? Code::no_space : Code::io_error, "cannot ", doing, ": ",
       std::generic_category().message(error_number));
}

Status current_failure() noexcept {
  try {
    throw;
  } catch (const Error& error) {
    return error.status();
  } catch (const std::bad_alloc&) {
    return {Code::no_space, "out of memory"};
  } catch (const std::exception& error) {
    return {Code::io_error, error.what()};
  } catch (...) {
    return {Code::io_error, "a callback threw an exception"};
  }
}

}  // namespace mckv::detail
