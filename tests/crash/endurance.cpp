#include "crash/endurance.h"

#include "base/error.h"

namespace mckv::test {
namespace {

/// Enough to keep a few MiB alive, which is a deep graph below the least root.
constexpr Mix enduring_mix{
    .keys = 6000, .most_value_bytes = 400, .large_one_in = 500, .most_range_keys = 12};

/// A crash point costs a scan of the files, so a life keeps few of them until its last writes.
constexpr unsigned sparse_points = 150;
/// Besides the one that the run goes on from.
constexpr std::size_t other_images_per_life = 2;

}  // namespace

class Endurance::Life {
 public:
  explicit Life(Endurance& run)
      : trial{.setting = run.setting_,
              .start = std::move(run.remains_.machine),
              .ledger = Ledger(run.remains_.after_power_cut)},
        acknowledged(run.remains_.after_kill),
        run_(run),
        options_(run.any_options()),
        recorder_(run.stage_.path(), trial.start, options_.medium == Medium::pmem, run.random_()) {}

  void live() {
    {
      const Observing observing(&recorder_);
      // Creation has hundreds of points inside libpmemobj, and a recovery has a few.
      recorder_.keep_points(trial.start.names().empty() ? sparse_points : 3);
      open();
      recorder_.keep_points(sparse_points);
      retry();
      // A short life may end while what it recovered is still in the logs.
      write_some(run_.random_() % (run_.one_in(2) ? 3 : 500));
      end();
      run_.tally_.compactions += db_->stats().compactions;
      detail::throw_unless_ok(db_->close());
      db_.reset();
    }
    trial.trace = recorder_.finish();
  }

  /// The times of the crash points. There is one as the open returns, and one after the last write.
  [[nodiscard]] std::vector<std::uint64_t> points_between(std::uint64_t from,
                                                          std::uint64_t to) const {
    std::vector<std::uint64_t> times;
    for (const Event& event : trial.trace) {
      if (event.kind == Event::Kind::crash_point && from <= event.time && event.time < to) {
        times.push_back(event.time);
      }
    }
    return times;
  }

  Trial trial;          ///< Its ledger has what a power cut may leave.
  Ledger acknowledged;  ///< What a kill may leave.
  std::deque<Attempt> attempts;
  // When the open returned, when the last write began, and when the life was over.
  std::uint64_t opened = 0;
  std::uint64_t ending = 0;
  std::uint64_t ended = 0;

 private:
  void open() {
    db_ = *Db::open(run_.stage_.path() / Subject::directory, options_);
    recorder_.keep_points(1);
    recorder_.step();
    model_ = Model(*db_);
    acknowledged.require(model_.digest(), tick());
    // What the open has shown must stay, and what it has left out must never come back.
    for (Ledger* ledger : {&trial.ledger, &acknowledged}) {
      ledger->begin(model_.digest());
      ledger->promise();
    }
    opened = tick();
  }

  /// The same bytes tend to land in the same pages, where they may complete what a crash tore.
  /// Some lives stop after the first few, so that a later one that comes back is noticed.
  void retry() {
    const std::deque<Attempt>& earlier = run_.remains_.attempts;
    auto lost = std::ranges::find(earlier, model_.digest(), &Attempt::before);
    std::uint64_t left = run_.one_in(2) ? earlier.size() : run_.random_() % 4;
    for (; lost != earlier.end() && left != 0; ++lost, --left) write(lost->write, true);
  }

  void write_some(std::uint64_t count) {
    for (; count != 0; --count) {
      write(run_.one_in(400) ? oversized_batch() : run_.script_.next(model_));
      if (run_.one_in(60)) promise_after(db_->sync());
      if (run_.one_in(600)) detail::throw_unless_ok(db_->flush());
      if (run_.one_in(2000)) detail::throw_unless_ok(db_->compact());
    }
  }

  /// The writes that a crash is likeliest to tear come last.
  void end() {
    if (run_.one_in(2)) promise_after(db_->sync());
    const Write last = run_.one_in(2)   ? run_.script_.large_put()
                       : run_.one_in(5) ? oversized_batch()
                                        : run_.script_.next(model_);
    ending = tick();
    recorder_.keep_points(1);
    write(last);
    recorder_.keep_points(0);
    ended = tick();
  }

  /// Larger than the root, unless that is one of the large ones.
  Write oversized_batch() {
    return run_.script_.batch_over(std::min(options_.root_bytes, 2 * min_root_bytes));
  }

  void write(const Write& write, bool is_retry = false) {
    attempts.push_back({write, model_.digest(), tick(), is_retry});
    model_.apply(write);
    trial.ledger.begin(model_.digest());
    acknowledged.begin(model_.digest());
    detail::throw_unless_ok(write.apply_to(*db_));
    if (trial.setting.promises_each_write()) trial.ledger.promise();
    recorder_.step();
    acknowledged.promise();
  }

  void promise_after(const Status& synced) {
    detail::throw_unless_ok(synced);
    trial.ledger.promise();
  }

  Endurance& run_;
  Options options_;
  Recorder recorder_;
  std::optional<Db> db_;
  Model model_;
};

Endurance::Endurance(const Setting& setting, std::uint64_t seed)
    : setting_(setting), random_(seed), script_(random_(), enduring_mix) {}

Options Endurance::any_options() {
  constexpr std::array<std::size_t, 8> roots = {1, 1, 1, 1, 2, 2, 8, 256};
  Options options = setting_.options();
  options.root_bytes = roots[random_() % roots.size()] * min_root_bytes;
  options.compaction_threads = static_cast<unsigned>(random_() % 3);
  if (options.medium == Medium::pmem) options.sync_writes = one_in(2);
  return options;
}

void Endurance::live_and_crash() {
  Life life(*this);
  life.live();
  crash(life);
}

void Endurance::crash(Life& life) {
  // It dies in its recovery, at any time, or in its last write.
  const auto times = life.points_between(0, life.ended);
  const auto chances = one_in(7)   ? life.points_between(0, life.opened)
                       : one_in(5) ? times
                                   : life.points_between(life.ending, life.ended);
  const std::uint64_t death = chances.at(random_() % chances.size());
  std::vector<std::uint64_t> others;
  std::sample(times.begin(), times.end(), std::back_inserter(others), other_images_per_life,
              random_);

  life.trial.judge = [&](const std::filesystem::path& root, std::uint64_t time) {
    inspect(root, life.trial.ledger, time);
  };
  for_each_point(life.trial, [&](const Machine& machine, const Event& point) {
    if (std::ranges::binary_search(others, point.time)) {
      ++tally_.images;
      const Image image = machine.cut_power(examiner_.random_luck());
      const std::string fault = examiner_.try_image(life.trial, image, point.time, false);
      if (!fault.empty()) throw std::runtime_error(fault);
    }
    if (point.time == death) remains_.machine = machine;
    return point.time < std::max(death, others.back());
  });

  const bool is_kill = one_in(3);
  remains_.after_power_cut = life.trial.ledger.states_at(death);
  if (is_kill) {
    remains_.machine.kill();
    remains_.after_kill = life.acknowledged.states_at(death);
  } else {
    remains_.machine = Machine(remains_.machine.cut_power(examiner_.random_luck()));
    remains_.after_kill = remains_.after_power_cut;
  }
  ++(is_kill ? tally_.kills : tally_.power_cuts);
  if (death < life.opened) {
    ++tally_.in_recovery;
  } else {
    std::erase_if(life.attempts, [&](const Attempt& it) { return it.time > death; });
    tally_.writes += life.attempts.size();
    for (const Attempt& attempt : life.attempts) tally_.retries += attempt.is_retry ? 1 : 0;
    remains_.attempts = std::move(life.attempts);
  }

  ++tally_.images;
  // A pool that was made on the stage has its lanes, which would slow each scan from now on.
  if (remains_.machine.names() != life.trial.start.names()) stage_.show({});
  stage_.show(remains_.machine.cut_power(everything_survives));
  inspect(stage_.path(), is_kill ? life.acknowledged : life.trial.ledger, death);
}

void Endurance::inspect(const std::filesystem::path& root, const Ledger& ledger,
                        std::uint64_t time) const {
  const std::filesystem::path directory = root / Subject::directory;
  Options options = setting_.options();
  options.read_only = true;
  const Model found = require_sound(directory) ? Model(*Db::open(directory, options)) : Model();
  ledger.require(found.digest(), time);
}

}  // namespace mckv::test
