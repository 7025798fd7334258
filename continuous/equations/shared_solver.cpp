#include "continuous/equations/shared_solver.hpp"

#include <optional>
#include <utility>

#include "base/diagnostic.hpp"

namespace tandem {
namespace {

/// The joint simulator, and the results of the present round. The first plant to be served does
/// the work, and the others take their shares.
struct JointRun {
  std::unique_ptr<ContinuousSimulator> simulator;
  std::size_t width = 0;
  Ticks time = 0;
  std::vector<Input> inputs;  ///< of this round, and yet to be set
  std::vector<WaveSegment> waveforms;
  std::vector<PortIndex> recorded;
  double tolerance = 0;
  std::uint64_t advances = 0;
  Stop stop;
  bool stood_still = false;
  std::vector<WaveSegment> given;
  std::vector<double> values;  ///< at `time`; empty if they have to be read
  std::vector<Ticks> sample_times;
  std::vector<double> samples;
  std::optional<Statistics> statistics;
  std::exception_ptr error;

  /// After a failure, the simulator is not called again.
  template <typename Action>
  void call(Action action) {
    if (error) {
      std::rethrow_exception(error);
    }
    try {
      action();
    } catch (...) {
      error = std::current_exception();
      throw;
    }
  }

  void set_waiting_inputs() {
    if (!inputs.empty()) {
      simulator->set_inputs(inputs);
    }
    if (!waveforms.empty()) {
      simulator->set_waveforms(waveforms);
    }
    inputs.clear();
    waveforms.clear();
    values.clear();
  }

  void advance(Ticks until) {
    set_waiting_inputs();
    if (!recorded.empty()) {
      simulator->record(recorded, tolerance, false);
    }
    stop = {};
    simulator->advance(until, stop);
    given.clear();
    if (!recorded.empty() && stop.time > time) {
      if (const Ticks covered = simulator->give_waveforms(time, given); covered < stop.time) {
        simulator->retreat(covered);
        stop = {covered};
      }
    }
    recorded.clear();
    stood_still = stop.time == time;
    time = stop.time;
    ++advances;
  }
};

class SharedPlant final : public ContinuousSimulator {
 public:
  SharedPlant(std::shared_ptr<JointRun> run, PortPlaces places)
      : run_(std::move(run)), places_(std::move(places)), own_port_(run_->width, -1) {
    for (std::size_t port = 0; port < places_.outputs.size(); ++port) {
      own_port_[places_.outputs[port]] = static_cast<int>(port);
    }
  }

  void expect(std::span<const Ticks> sample_times, std::span<const Input> inputs,
              std::span<const WaveSegment> waveforms,
              std::span<const PortIndex> recorded) override {
    take_samples(sample_times);
    for (Input input : inputs) {
      input.port = places_.inputs[input.port];
      run_->inputs.push_back(input);
    }
    for (WaveSegment segment : waveforms) {
      segment.port = places_.inputs[segment.port];
      run_->waveforms.push_back(segment);
    }
    for (const PortIndex port : recorded) {
      run_->recorded.push_back(places_.outputs[port]);
    }
  }

  void set_inputs(std::span<const Input> /*inputs*/) override {}
  void set_waveforms(std::span<const WaveSegment> /*segments*/) override {}
  void record(std::span<const PortIndex> /*outputs*/, double /*tolerance*/,
              bool /*one_step*/) override {}

  void advance(Ticks until, Stop& stop) override {
    if (advances_++ == run_->advances) {
      run_->call([&] { run_->advance(until); });
    }
    const Stop& joint = run_->stop;
    stop.time = joint.time;
    stop.ends_run = joint.ends_run;
    last_fired_ = 0;
    if (!joint.state_event) {
      return;
    }
    for (const PortIndex port : joint.fired) {
      if (own_port_[port] >= 0) {
        stop.fired.push_back(static_cast<PortIndex>(own_port_[port]));
      }
    }
    last_fired_ = stop.fired.size();
    events_ += last_fired_;
    // A plant that has not moved must give a reason, be it another's.
    stop.state_event = run_->stood_still || !stop.fired.empty() || joint.before.empty();
    for (std::size_t i = 0; i < places_.outputs.size() && !joint.before.empty(); ++i) {
      stop.before.push_back(joint.before[places_.outputs[i]]);
      stop.state_event |= stop.before.back() != current_values()[places_.outputs[i]];
    }
    if (!stop.state_event) {
      stop.before.clear();
    }
  }

  Ticks give_waveforms(Ticks /*from*/, std::vector<WaveSegment>& segments) override {
    for (const WaveSegment& segment : run_->given) {
      if (own_port_[segment.port] >= 0) {
        segments.push_back(segment);
        segments.back().port = static_cast<PortIndex>(own_port_[segment.port]);
      }
    }
    return run_->time;
  }

  void read(Ticks time, std::span<double> outputs) override {
    if (served_ < samples_.size()) {
      std::copy_n(samples_.begin() + std::ptrdiff_t(served_), outputs.size(), outputs.begin());
      served_ += outputs.size();
      return;
    }
    if (time != run_->time) {
      scratch_.resize(run_->width);
      run_->call([&] { run_->simulator->read(time, scratch_); });
    }
    const std::vector<double>& all = time == run_->time ? current_values() : scratch_;
    std::ranges::transform(places_.outputs, outputs.begin(), [&](PortIndex i) { return all[i]; });
  }

  void retreat(Ticks time) override {
    events_ -= std::exchange(last_fired_, 0);
    if (time < run_->time) {
      run_->call([&] { run_->simulator->retreat(time); });
      run_->time = time;
      run_->values.clear();
    }
  }

  Statistics finish() override {
    if (!run_->statistics) {
      run_->statistics = run_->error ? Statistics() : run_->simulator->finish();
    }
    Statistics statistics = *run_->statistics;
    statistics["events"] = static_cast<double>(events_);
    return statistics;
  }

 private:
  /// Now, since another plant's request may move the joint simulator on before this one is served.
  void take_samples(std::span<const Ticks> times) {
    samples_.clear();
    served_ = 0;
    JointRun& run = *run_;
    if (!times.empty() && !std::ranges::equal(times, run.sample_times)) {
      run.samples.assign(times.size() * run.width, std::nan(""));
      run.sample_times.assign(times.begin(), times.end());
      try {
        for (std::size_t i = 0; i < times.size(); ++i) {
          run.call([&] {
            run.simulator->read(times[i], std::span(run.samples).subspan(i * run.width, run.width));
          });
        }
      } catch (const std::exception&) {
        return;  // it is thrown again when the request is served
      }
    }
    for (std::size_t i = 0; i < times.size(); ++i) {
      for (const PortIndex port : places_.outputs) {
        samples_.push_back(run.samples[i * run.width + port]);
      }
    }
  }

  const std::vector<double>& current_values() {
    JointRun& run = *run_;
    if (run.values.empty() || !run.inputs.empty() || !run.waveforms.empty() || run.error) {
      run.call([&] {
        run.set_waiting_inputs();
        run.values.resize(run.width);
        run.simulator->read(run.time, run.values);
      });
    }
    return run.values;
  }

  std::shared_ptr<JointRun> run_;
  PortPlaces places_;
  std::vector<int> own_port_;  ///< for each output of the joint simulator; -1 if it is another's
  std::vector<double> samples_;
  std::size_t served_ = 0;
  std::vector<double> scratch_;
  std::uint64_t advances_ = 0;
  std::size_t events_ = 0;
  std::size_t last_fired_ = 0;
};

}  // namespace

std::vector<std::unique_ptr<ContinuousSimulator>> share_solver(
    std::unique_ptr<ContinuousSimulator> joint, std::vector<PortPlaces> plants, double tolerance) {
  const auto run =
      std::make_shared<JointRun>(JointRun{.simulator = std::move(joint), .tolerance = tolerance});
  for (const PortPlaces& places : plants) {
    run->width += places.outputs.size();
  }
  std::vector<std::unique_ptr<ContinuousSimulator>> simulators;
  for (PortPlaces& places : plants) {
    simulators.push_back(std::make_unique<SharedPlant>(run, std::move(places)));
  }
  return simulators;
}

}  // namespace tandem
