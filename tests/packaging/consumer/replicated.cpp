// A group of one member, on the loopback port that it is given. It writes a key and reads it back.
#include <mckv/replica.h>

#include <chrono>
#include <iostream>
#include <thread>

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  auto member = mckv::Replica::open("fruit", 1, {{1, std::string("127.0.0.1:") + argv[1]}});
  mckv::Batch batch;
  batch.put("colour/lime", "green");
  mckv::Status status = member.ok() ? member->write(batch) : member.status();
  for (int turn = 0; turn < 100 && member.ok() && status.code() == mckv::Code::busy; ++turn) {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    status = member->write(batch);
  }
  if (!status.ok()) {
    std::cerr << status.message() << '\n';
    return 1;
  }
  for (auto [key, value] : member->local().cursor()) std::cout << key << " = " << value << '\n';
}
