// Built with -fno-exceptions: the headers' templates compile, errors still come back as statuses,
// and asking a failed result for its value terminates the program.
#include <mckv/db.h>
#include <mckv/key.h>
#include <mckv/multicopy.h>

#include <cstdio>
#include <cstdlib>
#include <exception>

namespace {

void require(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "failed: %s\n", what);
  std::_Exit(1);
}

}  // namespace

int main() {
  mckv::Db db = *mckv::Db::open("db");
  const std::string key = mckv::pack("user", 42);
  require(db.put(key, "value").ok() && *db.get(key) == "value", "put and get");
  require(db.view(key, [](std::string_view value) { require(value == "value", "view"); }).ok(),
          "view");
  require(db.update(key, [](auto) { return std::string("next"); }).ok(), "update");
  require(std::get<1>(*mckv::unpack<std::string, int>(key)) == 42, "unpack");
  require(!mckv::unpack<int>(key).ok(), "bad bytes");
  require(
      db.put(std::string(mckv::max_key_bytes + 1, 'k'), "").code() == mckv::Code::invalid_argument,
      "a key over the limit");

  std::set_terminate([] { std::_Exit(0); });
  require(db.get("absent")->empty(), "a value from a failed result");
  return 1;
}
