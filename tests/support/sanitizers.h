#pragma once

namespace mckv::test {

#ifdef __has_feature
inline constexpr bool under_tsan = __has_feature(thread_sanitizer);
#else
inline constexpr bool under_tsan = false;
#endif

}  // namespace mckv::test
