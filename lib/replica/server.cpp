#include "replica/server.h"

#include <unistd.h>

#include "replica/failure.h"

namespace mckv::replica {
namespace {

template <class T>
bool is_ready(const std::future<T>& future) {
  return future.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

Status await(std::future<Status>& answer, std::chrono::milliseconds timeout) {
  if (answer.wait_for(timeout) == std::future_status::ready) return answer.get();
  return {Code::io_error, "the group gave no answer in " +
                              std::to_string(timeout / std::chrono::seconds(1)) +
                              " seconds, so the outcome is unknown"};
}

}  // namespace

Server::Server(const std::filesystem::path& directory, const Member& self, const Roster& founders,
               const Options& options)
    : id_(self.id),
      process_(::getpid()),
      home_(directory, self.id, options),
      transport_(self.address) {
  Storage::create_if_missing(home_.folder, home_.machine, founders, random_stamp());
  leader_ = node_.emplace(self, home_.folder, home_.machine, static_cast<Host&>(*this)).leader();
  thread_ = std::thread([this] { run(); });
}

Status Server::call(Request request) {
  std::future<Status> answer = request.answer.get_future();
  std::unique_lock lock(mutex_);
  require_ok(status_);
  requests_.push_back(std::move(request));
  const bool wakes = requests_.size() == requests_wanted_;
  lock.unlock();
  if (wakes) transport_.wake();
  return await(answer, call_timeout);
}

Status Server::call(Change change) {
  std::future<Status> answer = change.answer.get_future();
  const std::chrono::milliseconds timeout = change.timeout;
  {
    const std::scoped_lock turn(node_mutex_);
    require_ok(status());
    node_->submit(std::move(change));
  }
  transport_.wake();
  // The node has the better answer when the time is up, unless its disk has stalled.
  Status outcome = await(answer, timeout + silence_timeout);
  if (!outcome.ok()) return outcome;
  // Once the turn is over, `leader` shows the change.
  const std::scoped_lock turn(node_mutex_);
  return {};
}

bool Server::inherited() const { return process_ != ::getpid(); }

std::optional<Member> Server::leader() const {
  const std::scoped_lock lock(mutex_);
  return leader_;
}

Result<std::vector<MemberState>> Server::members() const {
  const std::scoped_lock turn(node_mutex_);
  require_ok(status());
  return node_->members();
}

Status Server::status() const {
  const std::scoped_lock lock(mutex_);
  return status_;
}

Status Server::close() noexcept {
  const std::scoped_lock closing(close_mutex_);
  if (!thread_.joinable()) return {};
  const Status closed(Code::closed, "the replica is closed");
  std::unique_lock lock(mutex_);
  if (status_.ok()) status_ = closed;
  lock.unlock();
  transport_.wake();
  thread_.join();
  const Status store_closed = home_.db.close();
  lock.lock();
  const Status stopped = std::exchange(status_, closed);
  return stopped.code() == Code::closed ? store_closed : stopped;
}

void Server::run_aside(std::function<void()> work) {
  jobs_.remove_if(is_ready<void>);
  // A thread for each, so that no job waits behind another, of this member or any other.
  jobs_.push_back(std::async(std::launch::async, [this, work = std::move(work)] {
    work();
    transport_.wake();
  }));
}

void Server::run() noexcept {
  std::unique_lock turn(node_mutex_);
  stop(guarded([&] { serve(turn); }));
  turn.unlock();
  jobs_.clear();  // This waits for them.
  turn.lock();
  node_.reset();
}

void Server::serve(std::unique_lock<std::mutex>& turn) {
  const Transport::Receiver receiver{[&](std::string_view body) { node_->receive(body); },
                                     [&](Id id) { node_->note_old_member(id); }};
  for (std::future<Status> retired;;) {
    const Status refusal = take_requests();
    if (!refusal.ok() && !retired.valid()) retired = node_->retire(refusal);
    const Instant deadline = node_->turn();
    if (retired.valid() && is_ready(retired)) return;

    const bool is_wanted = publish();
    turn.unlock();
    const Status waited = guarded([&] { transport_.wait(is_wanted ? Instant() : deadline); });
    turn.lock();
    require_ok(waited);
    transport_.exchange(receiver);
  }
}

Status Server::take_requests() {
  const std::scoped_lock lock(mutex_);
  requests_wanted_ = 0;
  for (Request& request : requests_) node_->submit(std::move(request));
  requests_.clear();
  return status_;
}

bool Server::publish() {
  std::optional<Member> leader = node_->leader();
  const std::scoped_lock lock(mutex_);
  leader_ = std::move(leader);
  requests_wanted_ = node_->requests_wanted();
  return requests_.size() >= requests_wanted_;
}

void Server::stop(const Status& cause) noexcept {
  is_stopping = true;
  transport_.close();
  std::unique_lock lock(mutex_);
  if (!cause.ok())
    status_ =
        guarded([&] { fail(cause.code(), name_of(id_) + " has stopped: " + cause.message()); });
  leader_.reset();
  for (Request& request : std::exchange(requests_, {})) request.answer.set_value(status_);
  const Status reason = status_;
  lock.unlock();
  node_->stop(reason);
}

}  // namespace mckv::replica
