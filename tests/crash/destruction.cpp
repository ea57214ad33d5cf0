#include "crash/destruction.h"

#include "base/error.h"
#include "pool/directory.h"

namespace mckv::test {

void destroy_unfinished_copy(Driver& driver) {
  const std::filesystem::path directory = driver.root() / Subject::directory;
  const unsigned one_in = driver.recorder().keep_points(0);
  driver.open();
  driver.write_some(3);
  driver.close();
  {
    const detail::Directory copy(directory, detail::Directory::Access::write);
    const detail::File mark(copy.file(), detail::Directory::incomplete_name, O_WRONLY | O_CREAT);
    copy.sync();
  }
  driver.recorder().keep_points(one_in);
  detail::throw_unless_ok(Db::destroy(directory));

  driver.trial().judge = [](const std::filesystem::path& root, std::uint64_t /*time*/) {
    const std::filesystem::path left = root / Subject::directory;
    if (Db::open(left, {.read_only = true}).ok())
      throw std::runtime_error("an unfinished copy passes for a store");
    if (const Status again = Db::destroy(left); again.code() != Code::not_found)
      detail::throw_unless_ok(again);
    if (std::filesystem::exists(left) && !std::filesystem::is_empty(left))
      throw std::runtime_error("destroying it again leaves files");
  };
}

}  // namespace mckv::test
