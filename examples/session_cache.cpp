// A session cache. A session ends by itself: nothing here erases one that has timed out, and the
// store gives its space back. The caller passes the time, so that the example need not wait.
#include <mckv/db.h>

#include <chrono>
#include <iostream>
#include <optional>
#include <string>

#include "must.h"

using namespace std::chrono_literals;

class Sessions {
 public:
  void log_in(const std::string& token, const std::string& user, mckv::Time at) {
    must(sessions_.put(token, user, at + timeout));
    must(logins_.update(user, [](std::optional<std::string_view> count) {
      return std::optional(std::to_string(count ? std::stoi(std::string(*count)) + 1 : 1));
    }));
  }

  void log_out(const std::string& token) { must(sessions_.erase(token)); }

  /// The session's user, if it has not ended; it then lasts longer. A plain get and put could
  /// bring back a session that was logged out between the two.
  std::optional<std::string> visit(const std::string& token, mckv::Time at) {
    for (;;) {
      mckv::Transaction transaction = db_.begin();
      const mckv::Result<std::string> user = transaction.get(sessions_, token);
      if (user.status().code() == mckv::Code::not_found) return std::nullopt;
      transaction.put(sessions_, token, must(user), at + timeout);
      const mckv::Status status = transaction.commit();
      if (status.code() == mckv::Code::conflict) continue;
      must(status);
      return *user;
    }
  }

  mckv::Time ends(const std::string& token) const { return must(sessions_.expiry(token)).value(); }
  std::string logins(const std::string& user) const { return must(logins_.get(user)); }

  static constexpr auto timeout = 30min;

 private:
  mckv::Db db_ = must(mckv::Db::open("cache"));
  mckv::Keyspace sessions_ = must(db_.keyspace("sessions"));
  mckv::Keyspace logins_ = must(db_.keyspace("logins"));
};

int main() {
  const mckv::Time now = std::chrono::system_clock::now();
  Sessions sessions;
  sessions.log_in("laptop", "ada", now - 2h);
  sessions.log_in("phone", "ada", now - 10min);
  sessions.log_in("kiosk", "ada", now);
  sessions.log_out("kiosk");

  std::string open;
  for (const std::string token : {"laptop", "phone", "kiosk"}) {
    if (sessions.visit(token, now)) open += token;
  }
  std::cout << "of " << sessions.logins("ada") << " sessions, still open: " << open << '\n';
  const bool renewed = sessions.ends("phone") == now + Sessions::timeout;
  return open == "phone" && renewed && sessions.logins("ada") == "3" ? 0 : 1;
}
