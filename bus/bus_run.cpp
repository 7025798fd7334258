#include "bus/bus_run.hpp"

#include <fmt/core.h>

#include <thread>

#include "bus/journal.hpp"
#include "interfaces/simulator_host.hpp"

namespace tandem {
namespace {

using namespace std::chrono_literals;
using WallClock = std::chrono::steady_clock;

/// A monitor has ended the run.
struct Violation : RunError {
  using RunError::RunError;
};

class BusRun {
 public:
  BusRun(Hub& hub, BusSettings settings, OutputFile& trace, RunObserver& observer)
      : hub_(hub),
        settings_(std::move(settings)),
        wiring_(settings_.header.wiring),
        file_(trace),
        observer_(observer),
        hosts_(wiring_.members.size()),
        open_(wiring_.members.size()) {
    outcome_.statistics.resize(wiring_.members.size());
    for (auto& [member, simulator] : settings_.hosted) {
      hosts_[index(member)] = std::make_unique<SimulatorHost>(
          wiring_[member].description, settings_.header.stop, std::move(simulator));
    }
  }

  RunOutcome run() {
    attempt([this] { admit(); });
    if (outcome_.status != ExitStatus::bad_input) {
      attempt([this] { begin_results(); });
      attempt([this] { simulate(); });
      if (coordinator_ && journal_) {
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
    } catch (const MemberLost& error) {
      fail(error.bad_input ? ExitStatus::bad_input : ExitStatus::failed, error.what());
    } catch (const InputError& error) {
      fail(ExitStatus::bad_input, error.what());
    } catch (const std::exception& error) {
      fail(ExitStatus::failed, error.what());
    }
  }

  template <typename Action>
  void for_each_member(Action action) {
    for (std::size_t i = 0; i < hosts_.size(); ++i) {
      action(MemberId(i));
    }
  }

  void admit() {
    hub_.admit();
    for_each_member([this](MemberId member) {
      if (!hosts_[index(member)]) {
        adopt_abilities(wiring_.members[index(member)].description,
                        decoded<Ready>(hub_.handshake(member).ready).description);
      }
    });
    coordinator_.emplace(wiring_, settings_.schedule, observer_);
  }

  void begin_results() {
    journal_.emplace(settings_.header, file_, [this](const Verdict& v) { observer_.violation(v); });
    observer_.start();
    for_each_member([this](MemberId member) {
      const Hub::Handshake& handshake = hub_.handshake(member);
      if (coordinator_ && !hosts_[index(member)]) {
        for (const std::string* frame : {&handshake.hello, &handshake.welcome, &handshake.ready}) {
          journal_->hold_frame(member, *frame);
        }
      }
    });
    journal_->catch_up();
  }

  void simulate() {
    if (outcome_.status != ExitStatus::success) {
      return;
    }
    started_ = WallClock::now();
    if (settings_.fail_fast) {
      coordinator_->pace.furthest = [this] { return monitor().next_decision(); };
    }
    const bool paced = settings_.fail_fast || settings_.realtime > 0;
    if (paced) {
      coordinator_->pace.on_move = [this](Ticks time) { pace(time); };
    }
    for (auto round = coordinator_->next_round(); !round.empty();
         round = coordinator_->next_round()) {
      for (const MemberId member : round) {
        send(member);
      }
      for (const MemberId member : coordinator_->reply_order()) {
        if (receive(member, Hub::Deadline::max())) {
          check_reply(member);
          coordinator_->take(member, reply_);
        }
      }
      if (paced) {
        journal_->catch_up();
      }
      check_monitors();
    }
    journal_->catch_up();
    check_monitors();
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

  void check_reply(MemberId member) {
    if (monitor().protocol_broken()) {
      check_monitors();
    }
    if (reply_.failed) {
      coordinator_->take_samples(member, reply_);
      throw failure_of(member);
    }
  }

  RunError failure_of(MemberId member) const {
    return RunError(fmt::format("{} failed at t = {} s: {}", wiring_[member].name,
                                settings_.schedule.time_base.decimal(coordinator_->now()),
                                reply_.error));
  }

  void send(MemberId member) {
    const Request& request = coordinator_->request(member);
    const bool hosted = hosts_[index(member)] != nullptr;
    if (!hosted) {
      codec_.encode(request, frame_);
      hub_.send(member, request.sequence, frame_);
    }
    // The participant is at work by now, so the rest costs no time on the way there.
    open_[index(member)] = 1;
    ++outcome_.messages;
    observer_.request(member, request);
    hosted ? journal_->hold(member, request) : journal_->sent(member, request, frame_);
  }

  /// False if no reply will come.
  bool receive(MemberId member, Hub::Deadline deadline) {
    SimulatorHost* const host = hosts_[index(member)].get();
    std::string_view frame;
    if (host != nullptr) {
      hub_.pulse();
      host->serve(coordinator_->request(member), reply_);
    } else {
      journal_->catch_up();
      frame = hub_.receive(member, reply_, deadline);
      if (frame.empty()) {
        if (deadline == Hub::Deadline::max()) {
          note_waiting(member);
        }
        return false;
      }
    }
    open_[index(member)] = 0;
    ++outcome_.messages;
    host != nullptr ? journal_->hold(member, reply_) : journal_->received(member, reply_, frame);
    return true;
  }

  void note_waiting(MemberId member) {
    const std::uint64_t sequence = coordinator_->request(member).sequence;
    monitor().waiting(member);
    journal_->hold_frame(member,
                         encode(Heartbeat{wiring_[member].name, sequence, sequence - 1, true}));
  }

  /// Takes what the open requests still yield: the samples that rows are waiting for.
  void collect(Hub::Deadline deadline) {
    for_each_member([&](MemberId member) {
      while (open_[index(member)] != 0 && !hub_.is_lost(member)) {
        attempt([&] {
          if (receive(member, outcome_.failure.empty() ? Hub::Deadline::max() : deadline)) {
            take_last_reply(member);
          }
          journal_->catch_up();
          if (monitor().protocol_broken()) {
            check_monitors();
          }
        });
      }
    });
  }

  void take_last_reply(MemberId member) {
    const Request& request = coordinator_->request(member);
    if (request.kind == Request::Kind::finish) {
      hub_.release(member);
      outcome_.statistics[index(member)] = reply_.statistics;
    }
    if (reply_.samples.size() ==
        request.sample_times.size() * wiring_[member].description.outputs.size()) {
      coordinator_->take_samples(member, reply_);
    }
    if (reply_.failed) {
      throw failure_of(member);
    }
  }

  void wind_down() {
    collect(WallClock::now() + 200ms);
    attempt([this] { coordinator_->finish(outcome_.failure); });
    for_each_member([this](MemberId member) {
      if (!hub_.is_lost(member)) {
        attempt([&] { send(member); });
      }
    });
    collect(WallClock::now() + 2s);
    attempt([this] { coordinator_->close(); });
    outcome_.reached = coordinator_->now();
    outcome_.counts = coordinator_->counts();
    outcome_.late_events = coordinator_->delivers_late();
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
  std::vector<char> open_;  ///< for each member, whether it has a request to answer
  std::optional<Coordinator> coordinator_;
  std::optional<Journal> journal_;
  CycleCodec codec_;
  std::string frame_;
  Reply reply_;
  WallClock::time_point started_;
  RunOutcome outcome_;
};

}  // namespace

RunOutcome run_bus(Hub& hub, BusSettings settings, OutputFile& trace, RunObserver& observer) {
  return BusRun(hub, std::move(settings), trace, observer).run();
}

}  // namespace tandem
