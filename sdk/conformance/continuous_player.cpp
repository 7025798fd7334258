// The schedules for a continuous participant.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "bus/routes.hpp"
#include "sdk/conformance/schedules.hpp"
#include "sdk/conformance/waveforms.hpp"

namespace tandem::conform {
namespace {

/// A course of the inputs has so many segments. Advances that span several end at every third.
constexpr std::size_t segments_in_a_course = 12;
constexpr std::size_t segments_in_an_advance = 3;

class ContinuousPlayer : public Player {
 public:
  using Player::Player;

  void begin() override {
    evaluate();
    run_to(stop_ / 7);
  }

  FreeRun run_freely() override {
    evaluate();
    for (Ticks part = 1; part <= 8 && run_to(part == 8 ? stop_ : stop_ / 8 * part); ++part) {
    }
    const auto first =
        std::ranges::find_if(seen_.occurrences, [](auto& one) { return one.time > 0; });
    seen_.first_event = first != seen_.occurrences.end() ? first->time : never;
    seen_.reached = now_.ticks;
    return seen_;
  }

  void zero_length_steps() override {
    evaluate();
    for (int i = 0; i < 6 && run_to(now_.ticks + (i % 3 == 2 ? stop_ / 7 : i % 3)); ++i) {
      const std::vector<double> before = stand_.values;
      if (advance(now_.ticks).state_event) {
        dialogue_.fail("a state event occurs, though neither time nor an input has changed");
      }
      require_close(stand_.values, before, "when neither time nor an input has");
      advance(now_.ticks, some_inputs());
    }
  }

  /// A solver's steps depend on the bound, so the event may move a little, but not be lost or
  /// doubled.
  bool events_on_a_horizon(const FreeRun& free) override {
    const Ticks time = free.first_event;
    if (time == never) {
      return false;
    }
    const auto next =
        std::ranges::find_if(free.occurrences, [&](auto& one) { return one.time > time; });
    const Ticks end =
        time + ((next != free.occurrences.end() ? next->time : free.reached) - time) / 2;
    evaluate();
    for (const Ticks bound : {time - 1, time, std::min(time + 1, end), end}) {
      run_to(bound);
    }
    for (auto one = free.occurrences.begin(); one != next; ++one) {
      const auto same = [&](const Occurrence& other) { return other.what == one->what; };
      const auto expected = std::count_if(free.occurrences.begin(), next, same);
      if (const auto count = std::ranges::count_if(seen_.occurrences, same); count != expected) {
        dialogue_.fail(fmt::format(
            "with an advance that ends on its event at {}, {} occurs {} times, not {}",
            dialogue_.seconds(time), ports_.outputs[one->what.port].name, count, expected));
      }
    }
    return true;
  }

  bool retreats(const FreeRun& free) override {
    evaluate();
    for (int i = 0; i < 8 && run_to(now_.ticks) && now_.ticks < stop_; ++i) {
      // The first advance reaches for an event, which must then occur again.
      const Ticks span =
          i == 0 && free.first_event != never ? free.first_event + stop_ / 50 : stop_ / 10;
      retreat_and_redo(std::min(stop_, now_.ticks + span + 1), i % 3 == 2);
    }
    return true;
  }

  bool feeds_through() override {
    begin();
    bool tried = false;
    for (PortIndex port = 0; !keep_inputs_ && !ended_ && port < ports_.inputs.size(); ++port) {
      if (!ports_.inputs[port].feeds_through) {
        const std::vector<double> before = stand_.values;
        evaluate({{port, ports_.inputs[port].initial == 1 ? 0.0 : 1.0}});
        require_close(stand_.values, before,
                      "with " + ports_.inputs[port].name + ", which lacks feeds_through");
        tried = true;
      }
    }
    return tried;
  }

  bool follows_course(Handover how, Readings& readings) override {
    const std::vector<Ticks> times = some_times(0, stop_ / 2);
    const std::vector<WaveSegment> course = some_course(times);
    evaluate();
    if (how == Handover::stepwise) {
      read_stepwise(times, course, readings);
      return false;
    }
    recorded_ = recordable();
    expected_ = &readings;
    segments_ = course;
    const Ticks middle = times[times.size() / 2];
    if (how == Handover::replaced) {
      const std::vector<WaveSegment> wrong = some_course(some_times(middle + 1, stop_ / 2 + 1));
      segments_.insert(segments_.end(), wrong.begin(), wrong.end());
    }
    bool compared = false;
    for (std::size_t i = segments_in_an_advance; i < times.size(); i += segments_in_an_advance) {
      if (how == Handover::taken_back && !ended_) {
        overshoot(times[i], times.back());
      }
      if (!run_to(times[i]) || !readings.contains(times[i])) {
        break;
      }
      require_close(stand_.values, readings[times[i]], description_of(how));
      compared = true;
      if (how == Handover::replaced && i == segments_in_an_advance) {
        std::ranges::copy_if(course, std::back_inserter(segments_),
                             [&](const WaveSegment& one) { return one.start >= middle; });
      }
    }
    return compared && !course.empty();
  }

  bool gave_waveforms() const override { return given_.any_checked(); }

  void at_random() override {
    // A plant that is wired to another exchanges waveforms all along, and has no late events.
    const bool coupled =
        (ports_.takes_waveforms || ports_.gives_waveforms) && (ports_.can_retreat || one_in(2));
    recorded_ = coupled ? recordable() : std::vector<PortIndex>();
    evaluate(one_in(2) ? some_inputs() : std::vector<Input>());
    for (int i = 0; i < moves_in_a_schedule && !ended_ && now_.ticks < stop_; ++i) {
      const Ticks span = one_in(5) ? between(0, 2) : between(0, stop_ / 16);
      const Ticks start = now_.ticks;
      if (coupled && one_in(4)) {
        segments_ = some_course(some_times(start, start + stop_ / 8));
      }
      advance(std::min(stop_, now_.ticks + span),
              one_in(3) ? sloped(some_inputs()) : std::vector<Input>(),
              !ports_.can_retreat && !coupled && one_in(4));
      for (int back = 0; back < 2 && ports_.can_retreat && stand_.time > now_.ticks && one_in(2);
           ++back) {
        const Ticks from = now_.ticks;
        now_ = {one_in(4) ? from : between(from, stand_.time - 1)};
        samples_ = {between(from, now_.ticks)};
        if (one_in(2)) {
          evaluate();
        }
        retreat(one_in(4) ? between(now_.ticks, stand_.time - 1) : now_.ticks);
      }
      accept();
      sample_waveforms(start);
      if (!ended_ && one_in(4)) {
        evaluate(some_inputs());
      }
    }
  }

 private:
  const Reply& ask(Request request) {
    request.now = now_;
    request.sample_times = std::exchange(samples_, {});
    const Reply& reply = dialogue_.ask(request);
    given_.check(request, reply);
    return reply;
  }

  /// The outputs at the bus's time.
  std::vector<double> evaluate(std::vector<Input> inputs = {}) {
    const Reply& reply =
        ask({.kind = Request::Kind::evaluate, .until = stand_.time, .inputs = std::move(inputs)});
    stand_.values = stand_.time == now_.ticks ? reply.values : stand_.values;
    return reply.values;
  }

  void retreat(Ticks time) { stand_ = ask({.kind = Request::Kind::retreat, .until = time}); }

  const Reply& advance(Ticks until, std::vector<Input> inputs = {}, bool late = false) {
    const bool undisturbed = inputs.empty() && segments_.empty();
    const bool one_step = !recorded_.empty() && !ports_.can_retreat && one_in(8);
    earlier_ = stand_.values;
    stand_ = ask({.kind = Request::Kind::advance,
                  .until = until,
                  .late_events = late,
                  .inputs = std::move(inputs),
                  .waveforms = std::exchange(segments_, {}),
                  .recorded = recorded_,
                  .tolerance = recorded_.empty() ? 0 : waveform_tolerance,
                  .one_step = one_step});
    if (expected_ != nullptr) {
      require_waveforms_near(*expected_);
    }
    if (late && stand_.time != until) {
      dialogue_.fail("with late_events an advance must end at its bound", "automaton");
    }
    for (PortIndex port = 0; undisturbed && !stand_.state_event && port < earlier_.size(); ++port) {
      if (held_changed(port)) {
        dialogue_.fail(
            "the held output " + ports_.outputs[port].name + " changes with no state event",
            "automaton");
      }
    }
    return stand_;
  }

  bool held_changed(PortIndex port) const {
    const PortType type = ports_.outputs[port].type;
    return is_held(type) && as_held(type, stand_.values[port]) != as_held(type, earlier_[port]);
  }

  /// Time follows the participant, so that what it said is final.
  void accept() {
    now_ = {stand_.time};
    ended_ = stand_.stop;
    for (PortIndex port = 0; stand_.state_event && port < earlier_.size(); ++port) {
      if (held_changed(port) || std::ranges::count(stand_.ports, port) > 0) {
        seen_.occurrences.push_back({stand_.time, {port}});
      }
    }
  }

  /// Whether it has come to rest there.
  bool run_to(Ticks time) {
    time = std::min(time, stop_);
    if (stand_.state_event) {
      accept();
    }
    for (int i = 0; i < moves_in_a_schedule && !ended_; ++i) {
      advance(time);
      accept();
      if (!std::exchange(stand_.state_event, false) && stand_.time == time) {
        return true;
      }
    }
    return false;
  }

  void retreat_and_redo(Ticks until, bool whole) {
    const Reply first = advance(until);
    if (first.time > now_.ticks) {
      now_ = {whole ? now_.ticks : between(now_.ticks, now_.ticks + (first.time - now_.ticks) / 2)};
      const std::vector<double> there = evaluate();
      retreat(now_.ticks);
      require_close(stand_.values, there, "by a retreat to the time at which it was read");
      for (int i = 0; i < moves_in_a_schedule; ++i) {
        const Ticks bound = first.state_event ? until : first.time;
        if (advance(bound).state_event || stand_.time == bound) {
          require_repeated(first, until);
          break;
        }
        accept();
      }
    }
    accept();
    stand_.state_event = false;
  }

  /// An event next to the bound may fall on either side of it.
  void require_repeated(const Reply& first, Ticks until) {
    const Ticks slack = stop_ / 1000 + 1;
    if (std::abs(stand_.time - first.time) > slack ||
        (stand_.state_event != first.state_event && first.state_event &&
         until - first.time > slack)) {
      dialogue_.fail(fmt::format(
          "the advance that was taken back ended at {} with {} state event; this one does not",
          dialogue_.seconds(first.time), first.state_event ? "a" : "no"));
    }
    if (!first.state_event && !stand_.state_event) {
      require_close(stand_.values, first.values, "when the advance is taken back and done again");
    }
  }

  void require_close(const std::vector<double>& values, const std::vector<double>& expected,
                     const std::string& when, const std::string& rule = "") {
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (std::fabs(values[i] - expected[i]) > 1e-3 * (1 + std::fabs(expected[i]))) {
        dialogue_.fail(fmt::format("{} changes from {} to {} {}", ports_.outputs[i].name,
                                   expected[i], values[i], when),
                       rule);
      }
    }
  }

  /// As another plant's output would, where the system file does not rule that out.
  bool may_vary(PortIndex port) const {
    const std::vector<bool>& varies = dialogue_.welcome().varies;
    return ports_.inputs[port].type == PortType::real && (varies.empty() || varies[port]);
  }

  std::vector<Input> sloped(std::vector<Input> inputs) {
    for (Input& input : inputs) {
      if (may_vary(input.port) && one_in(2)) {
        input.slope[0] = 1 / dialogue_.welcome().time_base.seconds(stop_);
      }
    }
    return inputs;
  }

  std::vector<PortIndex> recordable() const {
    std::vector<PortIndex> ports;
    for (PortIndex port = 0; ports_.gives_waveforms && port < ports_.outputs.size(); ++port) {
      if (ports_.outputs[port].type == PortType::continuous) {
        ports.push_back(port);
      }
    }
    return ports;
  }

  /// The starts of a course's segments, of uneven lengths.
  std::vector<Ticks> some_times(Ticks from, Ticks to) {
    const Ticks longest = std::max<Ticks>(1, (to - from) / Ticks{segments_in_a_course});
    std::vector<Ticks> times{from};
    while (times.size() <= segments_in_a_course) {
      times.push_back(times.back() + between(longest / 8 + 1, longest));
    }
    return times;
  }

  std::vector<WaveSegment> some_course(const std::vector<Ticks>& times) {
    std::vector<WaveSegment> course;
    for (PortIndex port = 0; port < ports_.inputs.size(); ++port) {
      if (ports_.takes_waveforms && !keep_inputs_ && may_vary(port)) {
        std::vector<Sample> points;
        points.reserve(times.size());
        for (const Ticks time : times) {
          points.push_back({time, some_value(port).value});
        }
        std::ranges::copy(course_through(port, points, dialogue_.welcome().time_base),
                          std::back_inserter(course));
      }
    }
    return course;
  }

  void read_stepwise(const std::vector<Ticks>& times, const std::vector<WaveSegment>& course,
                     Readings& readings) {
    for (std::size_t i = 1; i < times.size() && !ended_; ++i) {
      std::vector<Input> inputs;
      for (const auto& [port, start, terms, joint] : course) {
        if (start == now_.ticks) {
          inputs.push_back({port, terms[0], {terms[1], terms[2], terms[3]}});
        }
      }
      advance(std::min(times[i], stop_), std::move(inputs));
      accept();
      if (!run_to(times[i]) || now_.ticks != times[i]) {
        return;
      }
      readings[times[i]] = stand_.values;
    }
  }

  /// Advances toward `until`, and takes back all from some time before `target`.
  void overshoot(Ticks target, Ticks until) {
    if (advance(std::min(until, stop_)).time > now_.ticks) {
      now_ = {between(now_.ticks, std::min(target, stand_.time) - 1)};
      retreat(now_.ticks);
    }
    accept();
  }

  std::string description_of(Handover how) const {
    return !ports_.takes_waveforms ? "when it is asked for waveforms, in longer advances"
           : how == Handover::whole
               ? "when its inputs come as one waveform, and not segment by segment"
           : how == Handover::replaced ? "when the segments of its inputs replace earlier ones"
                                       : "when the waveforms of its inputs must outlast a retreat";
  }

  /// The next request reads the plant within the advance that began at `start`.
  void sample_waveforms(Ticks start) {
    if (ports_.can_retreat && !recorded_.empty() && now_.ticks > start) {
      samples_ = {start, between(start, now_.ticks - 1), between(start, now_.ticks - 1)};
      std::ranges::sort(samples_);
    }
  }

  /// A plant that cannot be read within an advance is compared with another process of it.
  void require_waveforms_near(const Readings& readings) {
    for (auto reading = readings.upper_bound(now_.ticks);
         !ports_.can_retreat && reading != readings.end() && reading->first < stand_.time;
         ++reading) {
      std::vector<double> values = reading->second;
      for (const auto& [port, waveform] : given_.by_port()) {
        values[port] = waveform.value(reading->first);
      }
      require_close(values, reading->second,
                    "when it is taken from its waveform, and not from an advance that ends there",
                    "gives-waveforms");
    }
  }

  GivenWaveforms given_{dialogue_};
  std::vector<PortIndex> recorded_;    ///< in each advance
  std::vector<WaveSegment> segments_;  ///< for the next advance
  const Readings* expected_ = nullptr;
  Reply stand_;
  std::vector<double> earlier_;  ///< the outputs before the last advance
  std::vector<Ticks> samples_;
  bool ended_ = false;
  FreeRun seen_;
};

}  // namespace

std::unique_ptr<Player> continuous_player(Dialogue& dialogue, const ConformanceSettings& settings,
                                          std::uint64_t seed) {
  return std::make_unique<ContinuousPlayer>(dialogue, settings, seed);
}

}  // namespace tandem::conform
