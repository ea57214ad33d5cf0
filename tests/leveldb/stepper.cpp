// Preloaded ahead of the adapter. Before it makes, moves or removes a path it asks the
// test, which may do anything meanwhile, and gives an `errno` to fail the call with or 0.
#include <dlfcn.h>
#include <sys/types.h>

#include <cerrno>

namespace {

using Hook = int (*)(const char* call, const char* path);
thread_local Hook hook = nullptr;

template <class... Arguments>
int step(const char* call, const char* path, Arguments... arguments) {
  if (const int error = hook != nullptr ? hook(call, path) : 0; error != 0) {
    errno = error;
    return -1;
  }
  return reinterpret_cast<int (*)(Arguments...)>(::dlsym(RTLD_NEXT, call))(arguments...);
}

}  // namespace

extern "C" {

void before_each_step(Hook given) { hook = given; }

int mkdir(const char* path, mode_t mode) { return step("mkdir", path, path, mode); }
int rename(const char* from, const char* to) { return step("rename", from, from, to); }
int remove(const char* path) { return step("remove", path, path); }
int rmdir(const char* path) { return step("rmdir", path, path); }
/// It changes no name, but comes between the writing of a store and the reading of it.
int flock(int descriptor, int operation) {
  return step("flock", operation % 2 == 1 ? "shared" : "", descriptor, operation);
}
}
