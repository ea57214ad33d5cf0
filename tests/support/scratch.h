// What nearly every test needs: a directory to work in, and a way to assert on a status.
#pragma once

#include <gtest/gtest.h>
#include <mckv/db.h>

#include <array>
#include <cstdlib>
#include <filesystem>
#include <string>
#include <system_error>

namespace mckv::test {

/// Where tests keep their stores: the directory that MCKV_SCRATCH names, or else tmpfs.
inline std::filesystem::path scratch_parent() {
  const char* chosen = std::getenv("MCKV_SCRATCH");  // NOLINT(concurrency-mt-unsafe)
  return chosen == nullptr || *chosen == '\0' ? "/dev/shm" : chosen;
}

/// A fresh directory, removed with all it holds.
class Scratch {
 public:
  explicit Scratch(const std::filesystem::path& parent = scratch_parent()) {
    std::string name = parent / "mckv-test-XXXXXX";
    if (::mkdtemp(name.data()) == nullptr) throw std::system_error(errno, std::generic_category());
    path_ = name;
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::filesystem::path& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

/// For `INSTANTIATE_TEST_SUITE_P`.
inline auto every_shape() { return testing::Values(Shape::tree, Shape::list, Shape::differential); }
inline std::string shape_name(const testing::TestParamInfo<Shape>& info) {
  return std::array{"tree", "list", "differential"}.at(static_cast<std::size_t>(info.param));
}

/// How a soak asks a test for more seeds, or a person for the one that failed.
inline std::uint64_t number_from_environment(const char* name, std::uint64_t otherwise) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return text == nullptr ? otherwise : std::stoull(text);
}

inline testing::AssertionResult has_code(const Status& status, Code code) {
  if (status.code() == code) return testing::AssertionSuccess();
  return testing::AssertionFailure() << to_string(status.code()) << ": " << status.message();
}

template <class T>
testing::AssertionResult has_code(const Result<T>& result, Code code) {
  return has_code(result.status(), code);
}

}  // namespace mckv::test

#define ASSERT_OK(outcome) ASSERT_TRUE(::mckv::test::has_code((outcome), ::mckv::Code::ok))
#define EXPECT_OK(outcome) EXPECT_TRUE(::mckv::test::has_code((outcome), ::mckv::Code::ok))
#define EXPECT_CODE(outcome, code) \
  EXPECT_TRUE(::mckv::test::has_code((outcome), ::mckv::Code::code))
