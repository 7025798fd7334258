#include "bus/bus_run.hpp"

#include <fmt/core.h>

#include <thread>
#include <utility>

#include "bus/journal.hpp"
#include "interfaces/simulator_host.hpp"

namespace tandem {
namespace {

using namespace std::chrono_literals;
using WallClock = std::chrono::steady_clock;

/// A run crawls if, at the pace of the last few seconds, it needs more than another minute.
constexpr auto crawl_patience = 3s;
constexpr auto crawling_run = 60s;
constexpr std::uint64_t rounds_between_looks = 64;

/// A monitor has ended the run.
struct Violation : RunError {
  using RunError::RunError;
};

}  // namespace

class BusRun::Carrier {
 public:
  Carrier(Hub& hub, BusSettings settings, OutputFile& trace, RunObserver& observer)
      : hub_(hub),
        settings_(std::move(settings)),
        wiring_(settings_.header.wiring),
        file_(trace),
        observer_(observer),
        hosts_(wiring_.participants.size()),
        open_(wiring_.participants.size()) {
    outcome_.statistics.resize(wiring_.participants.size());
    for (auto& [participant, simulator] : settings_.hosted) {
      hosts_[index(participant)] = std::make_unique<SimulatorHost>(
          wiring_[participant].description, settings_.header.stop, std::move(simulator));
    }
    attempt([this] { admit(); });
    if (!was_refused()) {
      attempt([this] { begin_results(); });
      attempt([this] { start_pacing(); });
    }
  }

  bool was_refused() const { return outcome_.status == ExitStatus::bad_input; }
  void abandon(const std::string& reason) { fail(ExitStatus::failed, reason); }

  const Request* proceed() {
    const Request* paused_at = nullptr;
    if (outcome_.status == ExitStatus::success) {
      attempt([&] { paused_at = simulate(); });
    }
    return paused_at;
  }

  RunOutcome finish() {
    if (!was_refused()) {
      if (master_ && journal_) {
        wind_down();
      }
      attempt([this] { end_results(); });
    }
    hub_.dismiss(outcome_.failure);
    return outcome_;
  }

 private:
  Monitor& monitor() { return journal_->monitor(); }

  /// The first failure is the one that counts.
  void fail(ExitStatus status, const std::string& failure) {
    if (outcome_.status == ExitStatus::success) {
      outcome_.status = status == ExitStatus::bad_input && journal_ ? ExitStatus::failed : status;
      outcome_.failure = failure;
    }
  }

  template <typename Action>
  void attempt(Action action) {
    try {
      action();
    } catch (const Violation& error) {
      fail(ExitStatus::violated, error.what());
    } catch (const ParticipantLost& error) {
      fail(error.bad_input ? ExitStatus::bad_input : ExitStatus::failed, error.what());
    } catch (const InputError& error) {
      fail(ExitStatus::bad_input, error.what());
    } catch (const std::exception& error) {
      fail(ExitStatus::failed, error.what());
    }
  }

  template <typename Action>
  void for_each_participant(Action action) {
    for (std::size_t i = 0; i < hosts_.size(); ++i) {
      action(ParticipantId(i));
    }
  }

  void admit() {
    hub_.admit();
    for_each_participant([this](ParticipantId participant) {
      if (!hosts_[index(participant)]) {
        adopt_abilities(wiring_.participants[index(participant)].description,
                        decoded<Ready>(hub_.handshake(participant).ready).description);
      }
    });
    master_.emplace(wiring_, settings_.schedule, observer_);
  }

  void begin_results() {
    journal_.emplace(settings_.header, file_, [this](const Verdict& v) { observer_.violation(v); });
    observer_.start();
    for_each_participant([this](ParticipantId participant) {
      const Hub::Handshake& handshake = hub_.handshake(participant);
      if (master_ && !hosts_[index(participant)]) {
        for (const std::string* frame : {&handshake.hello, &handshake.welcome, &handshake.ready}) {
          journal_->hold_frame(participant, *frame);
        }
      }
    });
    journal_->catch_up();
  }

  void start_pacing() {
    if (outcome_.status != ExitStatus::success) {
      return;
    }
    looked_at_ = started_ = WallClock::now();
    if (settings_.fail_fast) {
      master_->pace.furthest = [this] { return monitor().next_decision(); };
    }
    if (is_paced()) {
      master_->pace.on_move = [this](Ticks time) { pace(time); };
    }
  }

  bool is_paced() const { return settings_.fail_fast || settings_.realtime > 0; }

  const Request* simulate() {
    if (std::exchange(paused_, false)) {
      exchange({&*settings_.caller, 1});
    }
    for (auto round = master_->next_round(); !round.empty(); round = master_->next_round()) {
      if (round.size() == 1 && round[0] == settings_.caller) {
        paused_ = true;
        return &master_->request(round[0]);
      }
      exchange(round);
    }
    journal_->catch_up();
    check_monitors();
    return nullptr;
  }

  void exchange(std::span<const ParticipantId> round) {
    for (const ParticipantId participant : round) {
      send(participant);
    }
    for (const ParticipantId participant : master_->reply_order()) {
      if (receive(participant, Hub::Deadline::max())) {
        check_reply(participant);
        master_->take(participant, reply_);
      }
    }
    if (is_paced()) {
      journal_->catch_up();
    }
    check_monitors();
    if (++rounds_ % rounds_between_looks == 0 && !looked_for_crawl_) {
      look_for_crawl();
    }
  }

  /// Warns once, if coupled plants are to blame.
  void look_for_crawl() {
    const WallClock::time_point now = WallClock::now();
    if (now - looked_at_ < crawl_patience || settings_.realtime > 0 || settings_.caller) {
      return;
    }
    const std::chrono::duration<double> period = now - std::exchange(looked_at_, now);
    const auto moved =
        static_cast<double>(master_->now() - std::exchange(seen_at_, master_->now()));
    if (period * static_cast<double>(settings_.schedule.stop - seen_at_) < moved * crawling_run) {
      return;
    }
    const std::chrono::duration<double> elapsed = now - started_;
    looked_for_crawl_ = true;
    if (const std::string cause = master_->plants().bottleneck(); !cause.empty()) {
      observer_.warn(fmt::format("the run is only at t = {} s after {:.0f} s: {}",
                                 settings_.schedule.time_base.decimal(master_->now()),
                                 elapsed.count(), cause));
    }
  }

  void pace(Ticks time) {
    if (settings_.fail_fast) {
      monitor().pass_time(time);
      check_monitors();
    }
    if (settings_.realtime == 0) {
      return;
    }
    using Seconds = std::chrono::duration<double>;
    const Seconds due(settings_.schedule.time_base.seconds(time) / settings_.realtime);
    const auto early = [&] { return due - (WallClock::now() - started_); };
    if (const Seconds late = -early(); late > 1ms) {
      ++outcome_.overruns;
      outcome_.worst_overrun = std::max(outcome_.worst_overrun, late.count());
    }
    for (; early() > 0s; hub_.pulse()) {
      std::this_thread::sleep_for(std::min<Seconds>(early(), 20ms));
    }
  }

  void check_monitors() {
    if (monitor().protocol_broken()) {
      throw Violation("the protocol was violated, so the run cannot go on");
    }
    if (settings_.fail_fast && (monitor().any_violation() || observer_.any_violation())) {
      throw Violation("a property was violated, and --fail-fast is set");
    }
  }

  void check_reply(ParticipantId participant) {
    if (monitor().protocol_broken()) {
      check_monitors();
    }
    if (reply_.failed) {
      master_->take_samples(participant, reply_);
      throw failure_of(participant);
    }
  }

  RunError failure_of(ParticipantId participant) const {
    return RunError(fmt::format("{} failed at t = {} s: {}{}", wiring_[participant].name,
                                settings_.schedule.time_base.decimal(master_->now()), reply_.error,
                                master_->plants().sharing_note(participant)));
  }

  void send(ParticipantId participant) {
    const Request& request = master_->request(participant);
    const bool hosted = hosts_[index(participant)] != nullptr;
    if (hosted) {
      hosts_[index(participant)]->announce(request);
    } else {
      codec_.encode(request, frame_);
      hub_.send(participant, request.sequence, frame_);
    }
    // The participant is at work by now, so the rest costs no time on the way there.
    open_[index(participant)] = 1;
    ++outcome_.messages;
    observer_.request(participant, request);
    hosted ? journal_->hold(participant, request) : journal_->sent(participant, request, frame_);
  }

  /// False if no reply will come.
  bool receive(ParticipantId participant, Hub::Deadline deadline) {
    SimulatorHost* const host = hosts_[index(participant)].get();
    std::string_view frame;
    if (host != nullptr) {
      hub_.pulse();
      host->serve(master_->request(participant), reply_);
    } else {
      journal_->catch_up();
      frame = hub_.receive(participant, reply_, deadline);
      if (frame.empty()) {
        if (deadline == Hub::Deadline::max()) {
          note_waiting(participant);
        }
        return false;
      }
    }
    open_[index(participant)] = 0;
    ++outcome_.messages;
    host != nullptr ? journal_->hold(participant, reply_)
                    : journal_->received(participant, reply_, frame);
    return true;
  }

  void note_waiting(ParticipantId participant) {
    const std::uint64_t sequence = master_->request(participant).sequence;
    monitor().waiting(participant);
    journal_->hold_frame(
        participant, encode(Heartbeat{wiring_[participant].name, sequence, sequence - 1, true}));
  }

  /// Takes what the open requests still yield: the samples that rows are waiting for.
  void collect(Hub::Deadline deadline) {
    for_each_participant([&](ParticipantId participant) {
      while (open_[index(participant)] != 0 && !hub_.is_lost(participant)) {
        attempt([&] {
          if (receive(participant, outcome_.failure.empty() ? Hub::Deadline::max() : deadline)) {
            take_last_reply(participant);
          }
          journal_->catch_up();
          if (monitor().protocol_broken()) {
            check_monitors();
          }
        });
      }
    });
  }

  void take_last_reply(ParticipantId participant) {
    const Request& request = master_->request(participant);
    if (request.kind == Request::Kind::finish) {
      hub_.release(participant);
      outcome_.statistics[index(participant)] = reply_.statistics;
    }
    if (reply_.samples.size() ==
        request.sample_times.size() * wiring_[participant].description.outputs.size()) {
      master_->take_samples(participant, reply_);
    }
    if (reply_.failed) {
      throw failure_of(participant);
    }
  }

  void wind_down() {
    collect(WallClock::now() + 200ms);
    attempt([this] { master_->finish(outcome_.failure); });
    for_each_participant([this](ParticipantId participant) {
      if (!hub_.is_lost(participant)) {
        attempt([&] { send(participant); });
      }
    });
    collect(WallClock::now() + 2s);
    attempt([this] { master_->close(); });
    outcome_.reached = master_->now();
    outcome_.counts = master_->counts();
    outcome_.coupling = master_->plants().reports();
    for (CouplingReport& report : outcome_.coupling) {
      complete_report(report, wiring_, settings_.schedule, outcome_.statistics);
      for (const std::string& warning : report.warnings) {
        observer_.warn(warning);
      }
    }
    outcome_.late_events = master_->delivers_late();
  }

  void end_results() {
    if (journal_) {
      attempt([this] { journal_->catch_up(); });
      const TraceEnd end{outcome_.failure};
      monitor().end(end);
      outcome_.verdicts = monitor().verdicts();
      journal_->hold_frame({}, encode(end));
      journal_->catch_up();
      file_.flush();
    }
  }

  Hub& hub_;
  BusSettings settings_;
  Wiring& wiring_;
  OutputFile& file_;
  RunObserver& observer_;
  std::vector<std::unique_ptr<SimulatorHost>> hosts_;
  std::vector<char> open_;  ///< for each participant, whether it has a request to answer
  std::optional<Master> master_;
  std::optional<Journal> journal_;
  CycleCodec codec_;
  std::string frame_;
  Reply reply_;
  WallClock::time_point started_;
  bool paused_ = false;  ///< the current round, the caller's, is yet to be exchanged
  std::uint64_t rounds_ = 0;
  WallClock::time_point looked_at_;
  Ticks seen_at_ = 0;  ///< the simulated time then
  bool looked_for_crawl_ = false;
  RunOutcome outcome_;
};

BusRun::BusRun(Hub& hub, BusSettings settings, OutputFile& trace, RunObserver& observer)
    : carrier_(std::make_unique<Carrier>(hub, std::move(settings), trace, observer)) {}

BusRun::~BusRun() = default;

bool BusRun::was_refused() const {
  return carrier_->was_refused();
}

const Request* BusRun::proceed() {
  return carrier_->proceed();
}

void BusRun::abandon(const std::string& reason) {
  carrier_->abandon(reason);
}

RunOutcome BusRun::finish() {
  return carrier_->finish();
}

}  // namespace tandem
