// A loop of plants that can roll back. In each window, every connection of the loop is one cubic.
// The plants advance in order, and the window is repeated until the cubics that run against that
// order meet their sources at the nodes (collocation, solved by Newton's method). The window's
// length follows the distance between each cubic and its source's own waveform.
#include <fmt/core.h>

#include "bus/coupling/collocation.hpp"
#include "bus/coupling/coupling.hpp"

namespace tandem {
namespace {

constexpr double most_amplification = Collocation::most_amplification;
constexpr Ticks shortest_window = Collocation::shortest_window;

/// The share of the tolerance that the iteration may leave undone.
constexpr double iteration_share = 0.05;
/// The plants choose their steps anew in each sweep, which makes their results this rough.
constexpr double noise_share = 0.3;
/// For the Jacobian: far above the error of the plants' solvers, which is the noise here.
constexpr double window_perturbation = 1e-4;
constexpr int most_sweeps = 10;
/// A Jacobian serves so many windows, of lengths within this factor.
constexpr int jacobian_life = 20;
constexpr Ticks jacobian_range = 2;
/// Up to this amplification the loop is loose, and the Jacobian also serves any shorter window.
constexpr double loose_amplification = 3;
/// Near the amplification that makes a loop stiff, a longer window would mostly be rejected.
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
constexpr double first_window_seconds = 1e-6;
/// So many of the shortest windows in a row mean that the loop gets nowhere.
constexpr int most_short_windows = 1000;
/// An event or a corner moves with each guess. If a window has been cut to one so often, it ends
/// well short of it instead, and the next one starts nearer.
constexpr int most_cuts = 3;
/// After a plant has paused within a window, windows grow past that length this fast at first.
constexpr double growth_after_pause = 1.1;

/// A plant that holds its inputs needs many steps for a wild one. As the first of a sweep, it gets
/// the guesses themselves, and not what another plant has made of their errors.
std::vector<PlantState*> sweep_order(std::vector<PlantState*> plants) {
  std::ranges::rotate(plants, std::ranges::find_if(plants, [](const PlantState* plant) {
                        return plant->abilities->step > 0;
                      }));
  return plants;
}

class IteratedWindows final : public Coupling {
 public:
  using Coupling::Coupling;

  Task solve_outputs() override { return solve_loop(); }
  bool takes_rounds() const override { return true; }

  Task advance(Ticks until, bool /*one_step*/) override {
    now_ = requests_.now();
    until = std::min(until, now_ + std::min({window_, pause_, schedule_.max_step.value_or(never)}));
    for (PlantState* plant : plants_) {
      until = supply_plant(*plant, until);
      for (const Feed* feed : plant->feeds) {
        until = until > now_ ? std::min(until, feed->waveform().next_start(now_, Joint::corner))
                             : until;
      }
    }
    cubics_.begin_window(now_, newton_);
    cuts_ = 0;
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
    return "the loop " + names_of(loop_) +
           " is iterated in short windows; set a larger coupling_tolerance, or " + remedy();
  }

  CouplingReport report() const override {
    CouplingReport report = report_;
    if (drift_ > schedule_.coupling_tolerance * most_amplification) {
      report.error = std::max(report.error, std::min(drift_, 1.0));
      report.warnings.push_back(
          fmt::format("the loop {} is stiff, and its errors may add up to {:.2g} of its values; "
                      "{}, or measure them with --check-accuracy",
                      names_of(loop_), std::min(drift_, 1.0), remedy()));
    }
    return report;
  }

 private:
  std::string remedy() const {
    const bool could_share = std::ranges::none_of(plants_, [](const PlantState* plant) {
      return plant->abilities->equations == Equations::hidden;
    });
    return could_share ? "let them share a solver, with coupling = \"auto\" under `tandem run`"
                       : "put the loop into one plant";
  }

  void start_newton() {
    const Ticks length = end_ - now_;
    const bool loose = newton_.amplification() <= loose_amplification;
    if (++jacobian_age_ > jacobian_life || length / jacobian_range > jacobian_length_ ||
        (!loose && length < jacobian_length_ / jacobian_range)) {
      newton_.forget_jacobian();
    }
    cubics_.begin_attempt(end_, newton_);
  }

  /// Leaves the plants after the last sweep, which got to `reached_`.
  Task converge() {
    start_newton();
    for (progress_ = Newton::Progress::searching; progress_ == Newton::Progress::searching;) {
      if (retreat_all(now_)) {
        co_await Replies{};
      }
      if (newton_.is_probing()) {
        gain_ = jacobian_age_ > 0 ? 0 : gain_;
        jacobian_age_ = 0;
        jacobian_length_ = end_ - now_;
      }
      co_await sweep();
      if (reached_ == now_ || hopeless_ != nullptr || (fell_short() && !newton_.is_probing())) {
        co_return;
      }
      if (newton_.is_probing()) {
        gain_ = std::max(gain_, cubics_.note_probe(reached_) / perturbation_);
      } else {
        cubics_.note_ends(reached_);
      }
      progress_ = newton_.take(cubics_.residual(newton_, !fell_short()));
    }
  }

  bool fell_short() const {
    return static_cast<double>(reached_ - now_) < nearly_whole * static_cast<double>(end_ - now_);
  }

  Task sweep() {
    cubics_.take_trial(newton_.trial());
    reached_ = end_;
    for (PlantState* plant : order_) {
      hopeless_ = cubics_.fit(*plant, reached_, !newton_.is_probing());
      if (hopeless_ != nullptr) {
        break;
      }
      cubics_.give(*plant);
      requests_.advance(*plant, reached_, false);
      co_await Replies{};
      co_await complete_recording(*plant);
      reached_ = plant->position.time;
      if (reached_ == now_ && plant->position.state_event) {
        break;
      }
    }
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

  Ticks first_corner() const {
    Ticks corner = never;
    for (const Feed* feed : loop_) {
      corner = std::min(corner, feed->waveform().next_start(now_, Joint::corner));
    }
    return corner;
  }

  Ticks scaled(Ticks length, double factor) const {
    const double ticks = static_cast<double>(length) * factor;
    return static_cast<Ticks>(std::clamp(ticks, 1.0, static_cast<double>(max_ticks - now_ + 1)));
  }

  /// Accepts the last sweep, or sets the end of the next attempt.
  bool judge() {
    const Ticks length = end_ - now_;
    if (hopeless_ != nullptr) {
      const Ticks corner = hopeless_->waveform().next_start(now_, Joint::corner);
      const bool cuts = corner < reached_ && ++cuts_ <= most_cuts;
      window_ = cuts ? window_ : scaled(reached_ - now_, window_shrinkage);
      end_ = cuts ? corner : now_ + window_;
      return false;
    }
    const Collocation::Miss miss = cubics_.measure(reached_);
    short_windows_ = length <= shortest_window ? short_windows_ + 1 : 0;
    if (short_windows_ > most_short_windows) {
      fail_to_converge(*miss.worst);
    }
    const bool paused = std::ranges::any_of(plants_, [this](const PlantState* plant) {
      return plant->position.paused && plant->position.time == reached_;
    });
    const double amplification = newton_.amplification();
    const bool solvable =
        progress_ != Newton::Progress::failed && amplification <= most_amplification;
    const bool converged =
        progress_ == Newton::Progress::solved || (amplification <= loose_amplification && !paused);
    // Where a window ends early, the next one inherits what is left at that point.
    const bool ends_well = reached_ == end_ || miss.at_end <= 2 * iteration_share;
    if (solvable && converged && ends_well && miss.within <= 1) {
      size_next_window(reached_ - now_, miss.within);
      note_error(miss.within * schedule_.coupling_tolerance, *miss.worst);
      ++report_.steps;
      cubics_.accept(reached_, now_ + scaled(length, 1 + window_growth));
      return true;
    }
    if (length == 1) {
      fail_to_converge(*miss.worst);
    }
    // A sweep that a plant broke off early followed a wild guess, and its corners mean nothing.
    const Ticks corner = miss.within > 1 && !(paused && fell_short()) ? first_corner() : never;
    if (const Ticks cut = std::min(corner, reached_);
        cut < end_ && amplification <= most_amplification) {
      if (cut == reached_ && paused) {
        pause_growth_ = 1;
        pause_ = std::max(cut - now_, pause_ == never ? 0 : pause_ / 2);
      }
      end_ = ++cuts_ <= most_cuts ? cut : now_ + scaled(cut - now_, 0.5);
      return false;
    }
    window_ = scaled(
        length, solvable ? std::min(window_safety, fitting_factor(miss.within)) : window_shrinkage);
    end_ = now_ + window_;
    newton_.forget_jacobian();
    return false;
  }

  static double fitting_factor(double error) {
    return std::clamp(window_safety * std::pow(error, -1.0 / Collocation::cubic_nodes),
                      window_shrinkage, window_growth);
  }

  /// A window that something else cut short is no reason to slow down.
  void size_next_window(Ticks length, double error) {
    const double amplification = newton_.amplification();
    const bool loose = amplification <= loose_amplification;
    const double factor = fitting_factor(error);
    const double room = loose ? factor
                              : std::min({factor, stiff_window_growth,
                                          window_safety * most_amplification / amplification});
    window_ =
        length == window_ ? scaled(length, room) + 1 : std::max(window_, scaled(length, room));
    if (length == pause_) {
      pause_growth_ = std::min(pause_growth_ * growth_after_pause, window_growth);
      pause_ = scaled(pause_, pause_growth_) + 1;
    }
    drift_ += loose ? 0 : newton_.remaining();
    const double gain = std::max(gain_, cubics_.largest_condition());
    drift_ += gain > most_amplification ? gain * error * schedule_.coupling_tolerance : 0;
    count_stiffness(room < factor && amplification > most_amplification / 10);
  }

  [[noreturn]] void fail_to_converge(const Feed& worst) const {
    throw RunError(fmt::format(
        "at t = {}, the loop {} does not converge even in windows of a few ticks; if a condition "
        "on {} switches without end, that is Zeno behaviour and needs hysteresis; else {}",
        time_text(now_), names_of(loop_), wiring_.input_name(worst.link->to), remedy()));
  }

  void count_stiffness(bool limits_window) {
    stiff_windows_ += limits_window ? 1 : 0;
    if (limits_window && stiff_windows_ > most_stiff_windows &&
        (schedule_.stop - now_) / window_ > hopeless_stiff_windows) {
      throw RunError(fmt::format(
          "at t = {}, the loop {} is too stiff for separate solvers: its windows stay as short as "
          "{}, and their errors add up; {}",
          time_text(now_), names_of(loop_), time_text(end_ - now_), remedy()));
    }
  }

  const std::vector<PlantState*> order_ = sweep_order(plants_);
  Collocation cubics_{loop_, order_, schedule_};
  const double perturbation_ = std::max(window_perturbation, schedule_.coupling_tolerance);
  Newton newton_{{iteration_share * schedule_.coupling_tolerance, perturbation_, most_sweeps, true,
                  noise_share* schedule_.coupling_tolerance}};
  Newton::Progress progress_ = Newton::Progress::searching;
  Ticks window_ = std::max(4 * shortest_window, static_cast<Ticks>(first_window_seconds /
                                                                   schedule_.time_base.seconds(1)));
  Ticks now_ = 0;
  Ticks end_ = 0;
  Ticks reached_ = 0;
  Ticks jacobian_length_ = 0;
  int jacobian_age_ = 0;
  int short_windows_ = 0;
  int cuts_ = 0;
  double pause_growth_ = 1;
  const Feed* hopeless_ = nullptr;  ///< at which the last sweep was given up
  double gain_ = 0;      ///< by how much an error in one cubic moves the other connections
  Ticks pause_ = never;  ///< about how far the plants get in one advance
  std::uint64_t stiff_windows_ = 0;
  double drift_ = 0;
};

}  // namespace

std::unique_ptr<Coupling> make_iterated(Coupling::Setup setup) {
  return std::make_unique<IteratedWindows>(std::move(setup));
}

}  // namespace tandem
