#include "crash/chronicle.h"

#include "db/store.h"
#include "db/testing.h"
#include "support/clock.h"

namespace mckv::test {
namespace {

/// Seeded writes, and all that the store may hold after a crash among them.
class Chronicle {
 public:
  /// It goes on beyond `steps` until keys have been dropped and have expired.
  void live(Driver& driver, unsigned steps) {
    for (unsigned step = 1; step <= steps || drops_ == 0 || expiries_ == 0; ++step) {
      act(driver.db(), step);
      if (driver.trial().setting.promises_each_write()) ledger_.promise();
      if (step % 5 == 0) pass_time(driver);
      if (step % 24 == 0) detail::throw_unless_ok(driver.db().compact());
    }
  }

  /// Throws unless a crash at `time` may leave what `db` holds.
  void judge(Db& db, std::uint64_t time) const {
    State found{{"", {}}};
    const std::vector<std::string> names = *db.keyspaces();
    for (const std::string& name : names) found[name];
    for (auto& [name, copies] : found) {
      const Keyspace keyspace = *db.find_keyspace(name);
      Cursor cursor = keyspace.cursor();
      for (const auto [key, value] : cursor)
        copies[std::string(key)] = {std::string(value), keyspace.expiry(key)->value_or(never)};
      detail::throw_unless_ok(cursor.status());
    }
    if (without_expired(found, latest(promised_, time)) != found)
      throw std::runtime_error("a key that was seen to expire has returned");
    const Time reached = latest(reached_, time);
    const auto explains = [&](Digest number) {
      State expected = states_[number];
      for (auto& [name, copies] : expected) {
        std::erase_if(copies, [&, &name = name](const auto& entry) {
          return entry.second.expires <= reached &&
                 !(found.contains(name) && found.at(name).contains(entry.first));
        });
      }
      return expected == found;
    };
    if (std::ranges::none_of(ledger_.states_at(time), explains))
      throw std::runtime_error("the store holds no prefix of the history that it had promised");
    if (db.keyspace("made after the crash")->estimate()->keys != 0)
      throw std::runtime_error("a new keyspace has keys");
  }

 private:
  static constexpr Time never = Time::max();

  struct Copy {
    std::string value;
    Time expires = never;

    bool operator==(const Copy&) const = default;
  };
  using State = std::map<std::string, std::map<std::string, Copy>>;
  /// From which tick on the clock had come how far.
  using Times = std::map<std::uint64_t, Time>;

  static Time latest(const Times& times, std::uint64_t time) {
    return std::prev(times.upper_bound(time))->second;
  }
  static State without_expired(State state, Time time) {
    for (auto& [name, copies] : state)
      std::erase_if(copies, [&](const auto& entry) { return entry.second.expires <= time; });
    return state;
  }

  /// Call just before the write that leads to `state_`.
  void begin() {
    ledger_.begin(states_.size());
    states_.push_back(state_);
  }
  Keyspace open(Db& db, const std::string& name) {
    if (state_.try_emplace(name).second) begin();
    return *db.keyspace(name);
  }
  std::string some_name() { return std::array{"", "a", "b"}.at(random_() % 3); }
  Copy some_copy(unsigned step) {
    const std::size_t size_bytes = step % 31 == 0 ? detail::max_inline_bytes + 1 : random_() % 100;
    return {std::to_string(step).append(size_bytes, static_cast<char>(step)),
            random_() % 3 == 0 ? never : now_ + std::chrono::seconds(1 + random_() % 2)};
  }

  void act(Db& db, unsigned step) {
    if (step % 13 == 0) {
      const std::string name = step % 2 == 0 ? "a" : "b";
      open(db, name);
      drops_ += state_.extract(name).mapped().empty() ? 0 : 1;
      begin();
      return detail::throw_unless_ok(db.drop_keyspace(name));
    }
    const Keyspace keyspace = open(db, some_name());
    const std::string key = std::to_string(random_() % 6);
    const Copy copy = some_copy(step);
    const auto put_in_two = [&](auto& writer) {
      const Keyspace other = open(db, some_name());
      for (const Keyspace& each : {keyspace, other}) {
        writer.put(each, key, copy.value, copy.expires);
        state_[each.name()][key] = copy;
      }
      begin();
    };
    if (step % 4 == 0) {
      Batch batch;
      put_in_two(batch);
      detail::throw_unless_ok(db.write(batch));
    } else if (step % 4 == 1) {
      Transaction transaction = db.begin();
      put_in_two(transaction);
      detail::throw_unless_ok(transaction.commit());
    } else if (step % 4 == 2) {
      state_[keyspace.name()][key].value += "+";
      begin();
      detail::throw_unless_ok(
          keyspace.update(key, [](auto value) { return std::string(value.value_or("")) + "+"; }));
    } else {
      state_[keyspace.name()][key] = copy;
      begin();
      detail::throw_unless_ok(keyspace.put(key, copy.value, copy.expires));
    }
  }

  /// On persistent memory the reads alone are the promise. On a file it takes a sync.
  void pass_time(Driver& driver) {
    reached_[tick()] = now_ += std::chrono::seconds(1);
    SetClock::set(now_);
    for (const auto& [name, copies] : state_) {
      for (const auto& [key, copy] : copies) {
        if (copy.expires > now_) continue;
        EXPECT_CODE(driver.db().find_keyspace(name)->get(key), not_found);
        ++expiries_;
      }
    }
    state_ = without_expired(std::move(state_), now_);
    if (driver.trial().setting.mode != Setting::Mode::pmem) {
      driver.sync();
      ledger_.promise();
    }
    promised_[tick()] = now_;
    driver.recorder().step();
  }

  std::mt19937_64 random_{crash_seed()};
  Time now_ = SetClock::start;
  State state_{{"", {}}};
  std::vector<State> states_{state_};
  Ledger ledger_{std::vector<Digest>{0}};  // Of indexes into `states_`.
  Times reached_{{0, now_}};
  Times promised_{{0, now_}};
  unsigned drops_ = 0;  // Of keyspaces that had keys.
  unsigned expiries_ = 0;
};

/// So that `examine` can see whether dropping them has given back every page.
void forget_keyspaces(Db& db) {
  const std::vector<std::string> names = *db.keyspaces();
  for (const std::string& name : names) detail::throw_unless_ok(db.drop_keyspace(name));
  detail::store_of(db).engine().write_one({detail::Kind::tombstone, detail::last_prefix_key});
}

}  // namespace

Trial record_keyspaces(const Setting& setting, unsigned steps, unsigned keep_one_in) {
  const auto chronicle = std::make_shared<Chronicle>();
  Trial trial = record(setting, [&](Driver& driver) {
    const SetClock clock;
    driver.recorder().keep_points(0);
    driver.open();
    driver.recorder().keep_points(keep_one_in);
    chronicle->live(driver, steps);
  });
  trial.judge = [=](const std::filesystem::path& root, std::uint64_t time) {
    const SetClock set_back;
    const auto judge = [&](Db& db) {
      chronicle->judge(db, time);
      forget_keyspaces(db);
    };
    examine(root, setting, judge, false);
  };
  return trial;
}

Trial record_write_below_a_stale_floor() {
  static constexpr Time expires = SetClock::start + std::chrono::seconds(1);
  const Setting setting{Setting::Mode::synced_file};
  const auto acknowledged = std::make_shared<std::uint64_t>();
  Trial trial = record(setting, [&](Driver& driver) {
    const SetClock clock;
    driver.recorder().keep_points(0);
    driver.open();
    constexpr detail::Timestamp lost = 100;
    detail::store_of(driver.db())
        .graph()
        .wall_clock()
        .raise_floor({lost, expires.time_since_epoch().count()});
    driver.close();
    driver.open();
    driver.recorder().keep_points(1);
    detail::throw_unless_ok(driver.db().put("k", "v", expires));
    *acknowledged = tick();
    driver.recorder().step();
  });
  trial.judge = [=](const std::filesystem::path& root, std::uint64_t time) {
    const SetClock clock;
    const auto judge = [&](Db& db) {
      if (time > *acknowledged && !db.get("k").ok())
        throw std::runtime_error("the store has lost a write to an old floor");
    };
    examine(root, setting, judge, false);
  };
  return trial;
}

}  // namespace mckv::test
