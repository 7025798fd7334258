// A loop of plants that can roll back. In each window, every connection of the loop is one cubic.
// The plants advance in order, and the window is repeated until the cubics that run against that
// order meet their sources at the nodes (collocation, solved by Newton's method). The window's
// length follows the distance between each cubic and its source's own waveform.
#include <fmt/core.h>

#include "base/newton.hpp"
#include "bus/coupling/coupling.hpp"

namespace tandem {
namespace {

constexpr int cubic_nodes = 4;
/// The share of the tolerance that the iteration may leave undone.
constexpr double iteration_share = 0.05;
/// For the Jacobian: far above the error of the plants' solvers, which is the noise here.
constexpr double window_perturbation = 1e-4;
constexpr int most_sweeps = 10;
/// A Jacobian serves so many windows, of lengths within this factor.
constexpr int jacobian_life = 20;
constexpr Ticks jacobian_range = 2;
/// Up to this amplification the loop is loose, and the Jacobian also serves any shorter window.
constexpr double loose_amplification = 3;
/// The plants' solvers are about this much more exact than the coupling. A loop that amplifies
/// their errors by more is stiff, and its window has to shrink until it does not.
constexpr double most_amplification = 100;
/// Near that bound, a longer window would mostly be rejected.
constexpr double stiff_window_growth = 1.2;
/// In a stiff loop each window's error stays in the states, so they add up. The run gives up once
/// it has taken so many such windows, and has this many more ahead of it.
constexpr std::uint64_t most_stiff_windows = 500;
constexpr Ticks hopeless_stiff_windows = 10'000;
/// The usual controller for a method whose error goes with the fourth power of the step.
constexpr double window_safety = 0.8;
constexpr double window_growth = 4;
constexpr double window_shrinkage = 0.2;
/// A sweep that ends after this share of its window may be continued to the end for the nodes.
constexpr double nearly_whole = 0.9;
/// A window this short has no distinct nodes, and is taken with its first guess.
constexpr Ticks shortest_window = 8;
constexpr double first_window_seconds = 1e-6;
/// So many of those in a row, each with too large an error, mean that none can do.
constexpr int most_forced_windows = 1000;

class IteratedWindows final : public Coupling {
 public:
  explicit IteratedWindows(Setup setup) : Coupling(std::move(setup)) {
    for (Feed* feed : loop_) {
      courses_.push_back({feed, feeds_back(*feed)});
    }
  }

  Task solve_outputs() override { return solve_loop(); }
  bool takes_rounds() const override { return true; }

  Task advance(Ticks until, bool /*one_step*/) override {
    now_ = requests_.now();
    until = std::min(until, now_ + std::min(window_, schedule_.max_step.value_or(window_)));
    for (PlantState* plant : plants_) {
      until = supply_plant(*plant, until);
    }
    begin_window();
    for (end_ = until;; ++report_.rejected_steps) {
      co_await converge();
      if (reached_ == now_ || judge()) {
        break;
      }
    }
    if (retreat_all(reached_)) {
      co_await Replies{};
    }
  }

  std::string bottleneck() const override {
    return "the loop " + names_of(loop_) + " is iterated in short windows; " + remedy();
  }

  CouplingReport report() const override {
    CouplingReport report = report_;
    if (drift_ > schedule_.coupling_tolerance * most_amplification) {
      report.error = std::max(report.error, drift_);
      report.warnings.push_back(
          fmt::format("the loop {} is stiff, and its errors may add up to {:.2g} of its values; {}",
                      names_of(loop_), drift_, remedy()));
    }
    return report;
  }

 private:
  struct Course {
    Feed* feed;
    bool is_unknown;
    WaveSegment cubic;  ///< that the receiver has, in the source's unit
    WaveSegment last;   ///< of the last window
    Ticks last_length = 0;
    double start = 0;
  };

  std::string remedy() const {
    const bool could_share = std::ranges::none_of(plants_, [](const PlantState* plant) {
      return plant->abilities->equations == Equations::hidden;
    });
    return could_share ? "let them share a solver, with coupling = \"auto\" under `tandem run`"
                       : "put the loop into one plant, or set a larger coupling_tolerance";
  }

  Ticks node(int i) const { return interpolation_node(now_, end_, i, cubic_nodes); }
  double seconds(Ticks ticks) const { return schedule_.time_base.seconds(ticks); }

  /// An input goes on from where the last window left it. Were it set to its source's value, which
  /// is within the tolerance, it could cross back over a threshold that it has just passed.
  void begin_window() {
    for (Course& course : courses_) {
      Feed& feed = *course.feed;
      const bool resumes = !feed.jumped && course.last_length > 0;
      course.start = resumes ? course.last.at(seconds(now_ - course.last.start))
                             : feed.source->position.values[feed.link->from.port];
      feed.value = feed.link->conversion(course.start);
      feed.scale.note(feed.value);
      if (feed.jumped || feed.source->position.state_event) {
        course.last_length = feed.jumped ? 0 : course.last_length;
        newton_.forget_jacobian();
      }
    }
  }

  void start_newton() {
    const Ticks length = end_ - now_;
    std::vector<double> guess;
    std::vector<double> floors;
    for (const Course& course : courses_) {
      const bool extends = course.last_length > shortest_window && length / 4 <= course.last_length;
      for (int i = 1; course.is_unknown && i < cubic_nodes; ++i) {
        guess.push_back(extends ? course.last.at(seconds(node(i) - course.last.start))
                                : course.start);
        floors.push_back(course.feed->scale.floor() /
                         std::fabs(course.feed->link->conversion.scale));
      }
    }
    const bool loose = newton_.amplification() <= loose_amplification;
    if (++jacobian_age_ > jacobian_life || length / jacobian_range > jacobian_length_ ||
        (!loose && length < jacobian_length_ / jacobian_range)) {
      newton_.forget_jacobian();
    }
    newton_.start(guess, floors);
  }

  /// Leaves the plants after the last sweep, which got to `reached_`.
  Task converge() {
    start_newton();
    for (progress_ = Newton::Progress::searching; progress_ == Newton::Progress::searching;) {
      if (retreat_all(now_)) {
        co_await Replies{};
      }
      if (newton_.is_probing()) {
        jacobian_age_ = 0;
        jacobian_length_ = end_ - now_;
      }
      co_await sweep();
      if (reached_ == now_ || end_ - now_ <= shortest_window ||
          (fell_short() && !newton_.is_probing())) {
        co_return;
      }
      progress_ = newton_.take(residual());
    }
  }

  bool fell_short() const {
    return static_cast<double>(reached_ - now_) < nearly_whole * static_cast<double>(end_ - now_);
  }

  Task sweep() {
    std::size_t unknown = 0;
    for (Course& course : courses_) {
      std::array<Sample, cubic_nodes> nodes{Sample{now_, course.start}};
      for (int i = 1; course.is_unknown && i < cubic_nodes; ++i) {
        nodes[i] = {node(i), newton_.trial()[unknown++]};
      }
      course.cubic = course.is_unknown ? interpolate(nodes, schedule_.time_base) : course.cubic;
    }
    reached_ = end_;
    for (PlantState* plant : plants_) {
      give_cubics(*plant);
      requests_.advance(*plant, reached_, false);
      co_await Replies{};
      co_await complete_recording(*plant);
      reached_ = plant->position.time;
      if (reached_ == now_ && plant->position.state_event) {
        break;
      }
    }
  }

  void give_cubics(PlantState& plant) {
    for (Course& course : courses_) {
      const Feed& feed = *course.feed;
      if (feed.receiver != &plant) {
        continue;
      }
      if (!course.is_unknown) {
        course.cubic = reached_ == now_ ? WaveSegment{0, now_, {course.start}}
                                        : cubic_through(feed.waveform(), {now_, course.start},
                                                        reached_, schedule_.time_base);
      }
      WaveSegment segment = feed.converted(course.cubic);
      segment.joint = feed.jumped ? Joint::jump : Joint::corner;
      plant.give(segment);
    }
  }

  /// A probe that an event cut short tells nothing, and counts as having had no effect.
  std::vector<double> residual() {
    targets_.resize(newton_.trial().size());
    std::vector<double> residual;
    for (const Course& course : courses_) {
      for (int i = 1; course.is_unknown && i < cubic_nodes; ++i) {
        const std::size_t k = residual.size();
        const double target = fell_short() ? targets_[k] : course.feed->waveform().arrival(node(i));
        targets_[k] = newton_.is_probing() ? targets_[k] : target;
        residual.push_back(newton_.trial()[k] - target);
      }
    }
    return residual;
  }

  bool retreat_all(Ticks time) {
    bool asked = false;
    for (PlantState* plant : plants_) {
      if (plant->position.time > time) {
        requests_.retreat(*plant, time);
        asked = true;
      }
    }
    return asked;
  }

  /// The largest relative distance of a cubic from its source's waveform.
  std::pair<double, const Feed*> worst_distance() const {
    std::pair<double, const Feed*> worst{0, loop_.front()};
    for (const Course& course : courses_) {
      const Feed& feed = *course.feed;
      const double end = feed.link->conversion(feed.waveform().arrival(reached_));
      const double distance = feed.waveform().distance(course.cubic, reached_) *
                              std::fabs(feed.link->conversion.scale) /
                              feed.scale.of(std::max(std::fabs(feed.value), std::fabs(end)));
      worst = distance <= worst.first ? worst : std::pair{distance, &feed};
    }
    return worst;
  }

  Ticks first_corner() const {
    Ticks corner = never;
    for (const Feed* feed : loop_) {
      corner = std::min(corner, feed->waveform().next_start(now_, Joint::corner));
    }
    return corner;
  }

  Ticks scaled(Ticks length, double factor) const {
    const double ticks = static_cast<double>(length) * factor;
    return static_cast<Ticks>(std::clamp(ticks, 1.0, static_cast<double>(max_ticks)));
  }

  /// Accepts the last sweep, or sets the end of the next attempt.
  bool judge() {
    const Ticks length = end_ - now_;
    const auto [distance, feed] = worst_distance();
    const double error = distance / schedule_.coupling_tolerance;
    const double factor = std::clamp(window_safety * std::pow(error, -1.0 / cubic_nodes),
                                     window_shrinkage, window_growth);
    if (length <= shortest_window) {
      accept_forced(error, *feed);
      return true;
    }
    const double amplification = newton_.amplification();
    const bool loose = amplification <= loose_amplification;
    if (progress_ == Newton::Progress::searching && !(loose && error <= iteration_share)) {
      const bool paused =
          std::ranges::none_of(plants_, [](auto* p) { return p->position.state_event; });
      window_ = paused ? std::min(window_, 2 * (reached_ - now_)) : window_;
      end_ = reached_;
      return false;
    }
    const bool converged =
        progress_ != Newton::Progress::failed && amplification <= most_amplification;
    if (converged && error <= 1) {
      const double room = loose ? factor
                                : std::min({factor, stiff_window_growth,
                                            window_safety * most_amplification / amplification});
      window_ = room < 1 ? scaled(length, room) : std::max(window_, scaled(length, room));
      count_stiffness(room < factor && amplification > most_amplification / 10,
                      loose ? 0 : newton_.remaining());
      note_error(distance, *feed);
      forced_ = 0;
      accept();
      return true;
    }
    if (const Ticks corner = first_corner();
        corner < reached_ && amplification <= most_amplification) {
      end_ = corner;
      return false;
    }
    window_ = scaled(length, converged ? factor : window_shrinkage);
    end_ = now_ + window_;
    newton_.forget_jacobian();
    return false;
  }

  void accept() {
    ++report_.steps;
    for (Course& course : courses_) {
      course.last = course.cubic;
      course.last_length = reached_ - now_;
      course.feed->jumped = false;
      course.feed->value = course.feed->link->conversion(course.cubic.at(seconds(reached_ - now_)));
    }
  }

  /// A source that moves by more than the tolerance in a few ticks has jumped.
  void accept_forced(double error, const Feed& worst) {
    accept();
    window_ = std::max(window_, 4 * shortest_window);
    forced_ = error > 1 ? forced_ + 1 : 0;
    for (Feed* feed : loop_) {
      feed->jumped = error > 1;
    }
    if (forced_ > most_forced_windows) {
      throw RunError(fmt::format(
          "at t = {}, the loop {} does not converge even in windows of a few ticks; if a condition "
          "on {} switches without end, that is Zeno behaviour and needs hysteresis; else {}",
          time_text(now_), names_of(loop_), wiring_.input_name(worst.link->to), remedy()));
    }
  }

  void count_stiffness(bool limits_window, double left_undone) {
    drift_ += left_undone;
    stiff_windows_ += limits_window ? 1 : 0;
    if (limits_window && stiff_windows_ > most_stiff_windows &&
        (schedule_.stop - now_) / window_ > hopeless_stiff_windows) {
      throw RunError(fmt::format(
          "at t = {}, the loop {} is too stiff for separate solvers: its windows stay as short as "
          "{}, and their errors add up; {}",
          time_text(now_), names_of(loop_), time_text(end_ - now_), remedy()));
    }
  }

  std::vector<Course> courses_;
  Newton newton_{{iteration_share * schedule_.coupling_tolerance,
                  std::max(window_perturbation, schedule_.coupling_tolerance), most_sweeps}};
  Newton::Progress progress_ = Newton::Progress::searching;
  std::vector<double> targets_;  ///< the sources' values at the nodes, in the last true sweep
  Ticks window_ =
      std::max(4 * shortest_window, static_cast<Ticks>(first_window_seconds / seconds(1)));
  Ticks now_ = 0;
  Ticks end_ = 0;
  Ticks reached_ = 0;
  Ticks jacobian_length_ = 0;
  int jacobian_age_ = 0;
  int forced_ = 0;
  std::uint64_t stiff_windows_ = 0;
  double drift_ = 0;
};

}  // namespace

std::unique_ptr<Coupling> make_iterated(Coupling::Setup setup) {
  return std::make_unique<IteratedWindows>(std::move(setup));
}

}  // namespace tandem
