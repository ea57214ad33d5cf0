// A member that does what each line of its input says, and prints one line for each. It uses only
// the API of release 1.1.
//
// Usage: upgrade_replica DIRECTORY ID ADDRESS...
//
//     put KEY VALUE    get KEY    fill MIB    add ID ADDRESS
//
// The addresses are the founders'. If there are fewer than ID, it joins at the last of them.
#include <mckv/replica.h>

#include <iostream>
#include <sstream>

namespace {

mckv::Status put(mckv::Replica& replica, const std::string& key, const std::string& value) {
  mckv::Batch batch;
  batch.put(key, value);
  return replica.write(batch);
}

/// A `get` leaves what it finds in `value`.
mckv::Status obey(mckv::Replica& replica, const std::string& verb, const std::string& key,
                  std::string& value) {
  if (verb == "put") return put(replica, key, value);
  if (verb == "add") return replica.add({std::stoull(key), value});
  if (verb == "get") {
    const mckv::Result<mckv::Snapshot> snapshot = replica.snapshot();
    return snapshot.ok() ? snapshot->get(key, value) : snapshot.status();
  }
  mckv::Status status;
  for (int at = 0; status.ok() && at < std::stoi(key); ++at)
    status = put(replica, "filler" + std::to_string(at), std::string(1 << 20, 'v'));
  return status;
}

}  // namespace

int main(int count, char** words) {
  if (count < 4) return 2;
  const std::uint64_t id = std::stoull(words[2]);
  std::vector<mckv::Member> members;
  for (int at = 3; at < count; ++at) members.push_back({members.size() + 1, words[at]});
  mckv::Result<mckv::Replica> replica =
      id <= members.size() ? mckv::Replica::open(words[1], id, members)
                           : mckv::Replica::join(words[1], {id, members.back().address});
  std::cout << replica.status().message() << std::endl;
  for (std::string line; replica.ok() && std::getline(std::cin, line);) {
    std::string verb;
    std::string key;
    std::string value;
    std::istringstream(line) >> verb >> key >> value;
    const mckv::Status status = obey(*replica, verb, key, value);
    std::cout << to_string(status.code()) << " " << (status.ok() ? value : status.message())
              << std::endl;
  }
  return replica.ok() ? 0 : 1;
}
