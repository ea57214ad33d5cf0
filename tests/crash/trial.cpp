#include "crash/trial.h"

#include <cstdio>

#include "base/error.h"

namespace mckv::test {

void Driver::open(const Mix& mix) {
  subject_.emplace(root_, trial_.setting);
  script_.emplace(++seed_, mix);
  model_ = Model(db());
  // What an open has shown must not be taken back.
  trial_.ledger.require(model_.digest(), tick());
  trial_.ledger.begin(model_.digest());
  trial_.ledger.promise();
}

void Driver::write(const Write& write) {
  model_.apply(write);
  trial_.ledger.begin(model_.digest());
  detail::throw_unless_ok(write.apply_to(db()));
  if (trial_.setting.promises_each_write()) trial_.ledger.promise();
}

void Driver::write_some(unsigned count) {
  for (; count != 0; --count) {
    write(script_->next(model_));
    if (!trial_.setting.promises_each_write() && model_.digest() % 6 == 0) sync();
  }
}

void Driver::sync() {
  detail::throw_unless_ok(db().sync());
  trial_.ledger.promise();
}

void Driver::close() {
  detail::throw_unless_ok(db().close());
  trial_.ledger.promise();
  subject_.reset();
}

Trial record(const Setting& setting, const Workload& workload) {
  Machine start;
  if (setting.attached) {
    const Scratch scratch;
    Recorder recorder(scratch.path(), start, false, 0);
    Subject::create_pool(scratch.path());
    for (const Event& event : recorder.finish()) start.apply(event);
    start = Machine(start.cut_power(everything_survives));
  }
  return record(setting, std::move(start), {Model().digest()}, workload);
}

Trial record(const Setting& setting, Machine start, const std::vector<Digest>& states,
             const Workload& workload) {
  Stage stage;
  stage.show(start.cut_power(everything_survives));
  Trial trial{.setting = setting, .start = std::move(start), .ledger = Ledger(states)};
  const std::uint64_t seed = crash_seed() * 1000 + states.front();
  Recorder recorder(stage.path(), trial.start, setting.mode == Setting::Mode::pmem, seed);
  {
    const SmallPools small_pools;
    const Observing observing(&recorder);
    Driver driver(trial, stage.path(), recorder, seed);
    workload(driver);
  }
  trial.trace = recorder.finish();
  return trial;
}

void for_each_point(const Trial& trial,
                    const std::function<bool(const Machine&, const Event& point)>& visit,
                    const std::function<bool(const Event&)>& omits) {
  Machine machine = trial.start;
  for (const Event& event : trial.trace) {
    if (event.kind == Event::Kind::crash_point) {
      if (!visit(machine, event)) return;
    } else if (!omits || !omits(event)) {
      machine.apply(event);
    }
  }
}

Luck Examiner::random_luck() {
  constexpr std::array shares = {0.1, 0.5, 0.5, 0.9, 0.99};
  constexpr std::array<std::size_t, 4> grains = {8, line_bytes, 512, page_bytes};
  return {shares[random_() % shares.size()], grains[random_() % grains.size()], random_()};
}

std::vector<Luck> Examiner::lucks_for(const Machine& machine, unsigned random_count) {
  if (!machine.is_dirty()) return {nothing_survives};
  std::vector<Luck> lucks = {nothing_survives, everything_survives};
  for (; random_count != 0; --random_count) lucks.push_back(random_luck());
  return lucks;
}

std::string Examiner::try_image(const Trial& trial, const Image& image, std::uint64_t time,
                                bool thorough) {
  ++images_;
  Stage& stage = thorough ? whole_stage_ : lean_stage_;
  stage.show(image);
  const SmallPools small_pools;
  const Status status = detail::guarded([&] {
    if (trial.judge) return trial.judge(stage.path(), time);
    const auto judge = [&](Db& db) { trial.ledger.require(Model(db).digest(), time); };
    examine(stage.path(), trial.setting, judge, thorough);
  });
  return status.ok() ? "" : status.message();
}

std::string Examiner::try_all(const Trial& trial) {
  std::string fault;
  for_each_point(trial, [&](const Machine& machine, const Event& point) {
    ++points_;
    for (const Luck& luck : lucks_for(machine, soaking() ? 4 : 1)) {
      fault = try_image(trial, machine.cut_power(luck), point.time, random_() % 16 == 0);
      if (fault.empty()) continue;
      fault += detail::concat(" (seed ", crash_seed(), ", point ", points_, ", with ", luck.share,
                              " of the dirty ", luck.grain_bytes, "-byte parts)");
      return false;
    }
    return true;
  });
  return fault;
}

void Examiner::report(const Setting& setting) const {
  std::puts(
      detail::concat("tried ", setting.name(), " points ", points_, " images ", images_).c_str());
}

}  // namespace mckv::test
