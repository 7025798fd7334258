#include "bus/coupling/collocation.hpp"

#include <utility>

namespace tandem {
namespace {

/// With symmetric nodes, a loop of high gain hands each window's error on to the next, and rings.
/// These leave (1 - 0.42)(1 - 0.8) / (0.42 * 0.8) of it, which is a third.
constexpr std::array<double, Collocation::cubic_nodes - 1> damping_nodes{0, 0.42, 0.8};
/// A cubic that is this many tolerances off its source is not worth handing on.
constexpr double hopeless_miss = 100;
/// A signal that starts from zero is not followed closer than so many times the solvers' own
/// `atol`, below which it is noise.
constexpr double atol_margin = 10;
/// In tolerances: a change of an output that cannot be its solver's noise.
constexpr double telling_change = 10;
/// A relative change of an input that is more than rounding.
constexpr double least_change = 1e-13;

}  // namespace

Collocation::Collocation(const std::vector<Feed*>& loop, const std::vector<PlantState*>& order,
                         const Schedule& schedule)
    : schedule_(schedule) {
  for (Feed* feed : loop) {
    courses_.push_back(
        {feed, std::ranges::find(order, feed->source) >= std::ranges::find(order, feed->receiver)});
    for (const PlantState* plant : order) {
      feed->scale.note(atol_margin * plant->abilities->atol / schedule_.coupling_tolerance);
    }
  }
}

Ticks Collocation::node(int i) const {
  return nodes() == cubic_nodes ? node(i, end_) : interpolation_node(now_, end_, i, nodes());
}

Ticks Collocation::node(int i, Ticks to) const {
  return damped_ && i + 1 < cubic_nodes
             ? now_ + std::llround(damping_nodes[i] * static_cast<double>(to - now_))
             : interpolation_node(now_, to, i, cubic_nodes);
}

double Collocation::cubic_at(const Course& course, Ticks time) const {
  return course.feed->link->conversion(course.cubic.at(seconds(time - now_)));
}

/// An input goes on from where the last window left it. Were it set to its source's value, which
/// is within the tolerance, it could cross back over a threshold that it has just passed. So
/// it could at a jump that is no larger than that, such as an FMU makes of a new input.
void Collocation::begin_window(Ticks now, Newton& newton) {
  now_ = now;
  for (Course& course : courses_) {
    Feed& feed = *course.feed;
    if (feed.jumped) {
      const double value = feed.source->position.values[feed.link->from.port];
      const double jump = std::fabs((value - course.start) * feed.link->conversion.scale);
      if (now == 0 || jump > schedule_.coupling_tolerance * feed.scale.of(feed.value)) {
        course.start = value;
      }
      course.predictor = {};
      course.predicts_until = 0;
    }
    feed.value = feed.link->conversion(course.start);
    feed.scale.note(feed.value);
    if (feed.jumped || feed.source->position.state_event) {
      newton.forget_jacobian();
    }
  }
}

void Collocation::begin_attempt(Ticks end, Newton& newton) {
  end_ = end;
  if (const bool damped = largest_condition() > 1; std::exchange(damped_, damped) != damped) {
    newton.forget_jacobian();
  }
  std::vector<double> guess;
  std::vector<double> floors;
  std::vector<double> slack;
  for (const Course& course : courses_) {
    WaveSegment ahead = course.predictor.from(now_, schedule_.time_base);
    ahead.terms[0] = course.start;
    if (end_ > course.predicts_until) {
      std::fill(ahead.terms.begin() + 2, ahead.terms.end(), 0.0);
    }
    for (int i = 1; course.is_unknown && i < nodes(); ++i) {
      guess.push_back(ahead.at(seconds(node(i) - now_)));
      floors.push_back(course.feed->scale.floor() / std::fabs(course.feed->link->conversion.scale));
      slack.push_back(course.condition);
    }
  }
  newton.start(guess, floors, slack);
}

void Collocation::take_trial(std::span<const double> trial) {
  std::size_t unknown = 0;
  for (Course& course : courses_) {
    if (course.is_unknown) {
      std::array<Sample, cubic_nodes> points{Sample{now_, course.start}};
      for (int i = 1; i < nodes(); ++i) {
        points[i] = {node(i), trial[unknown++]};
      }
      course.cubic = interpolate(std::span(points).first(nodes()), schedule_.time_base);
    }
  }
}

const Feed* Collocation::fit(const PlantState& plant, Ticks reached, bool strict) {
  for (Course& course : courses_) {
    if (course.is_unknown || course.feed->receiver != &plant) {
      continue;
    }
    if (reached == now_) {
      course.cubic = {0, now_, {course.start}};
      continue;
    }
    std::array<Sample, cubic_nodes> points{Sample{now_, course.start}};
    for (int i = 1; i < cubic_nodes; ++i) {
      points[i] = {node(i, reached), course.feed->waveform().arrival(node(i, reached))};
    }
    course.cubic = interpolate(points, schedule_.time_base);
    if (strict && nodes() == cubic_nodes && miss_of(course, reached).within > hopeless_miss) {
      return course.feed;
    }
  }
  return nullptr;
}

void Collocation::give(PlantState& plant) const {
  for (const Course& course : courses_) {
    if (const Feed& feed = *course.feed; feed.receiver == &plant) {
      WaveSegment segment = feed.converted(course.cubic);
      segment.joint = feed.jumped ? Joint::jump : Joint::corner;
      plant.give(segment);
    }
  }
}

std::vector<double> Collocation::residual(const Newton& newton, bool whole) {
  targets_.resize(newton.trial().size());
  std::vector<double> residual;
  for (const Course& course : courses_) {
    for (int i = 1; course.is_unknown && i < nodes(); ++i) {
      const std::size_t k = residual.size();
      const double target = whole ? course.feed->waveform().arrival(node(i)) : targets_[k];
      targets_[k] = newton.is_probing() ? targets_[k] : target;
      residual.push_back(newton.trial()[k] - target);
    }
  }
  return residual;
}

void Collocation::note_ends(Ticks reached) {
  noted_end_ = reached;
  for (Course& course : courses_) {
    course.source_end = course.feed->link->conversion(course.feed->waveform().arrival(reached));
    course.cubic_end = cubic_at(course, reached);
  }
}

double Collocation::note_probe(Ticks reached) {
  if (reached != noted_end_) {
    return 0;
  }
  const double noise = telling_change * schedule_.coupling_tolerance;
  double largest = 0;
  for (Course& course : courses_) {
    const Feed& feed = *course.feed;
    double input = 0;
    for (const Course& other : courses_) {
      if (other.feed->receiver == feed.source) {
        input = std::max(input, std::fabs(cubic_at(other, reached) - other.cubic_end) /
                                    other.feed->scale.of(other.cubic_end));
      }
    }
    const double end = feed.link->conversion(feed.waveform().arrival(reached));
    const double output = std::fabs(end - course.source_end) / feed.scale.of(end);
    largest = std::max(largest, output);
    // A plant that holds its inputs is too rough to tell.
    if (input > least_change && feed.source->abilities->step == 0) {
      const double gain =
          output > noise ? output / input : std::min(course.condition, noise / input);
      course.condition = gain > most_amplification ? gain : 1;
    }
  }
  return largest;
}

double Collocation::largest_condition() const {
  return std::ranges::max_element(courses_, {}, &Course::condition)->condition;
}

/// What a signal reaches within the window counts toward its scale, even if that is then cut.
Collocation::Miss Collocation::miss_of(const Course& course, Ticks reached) const {
  Feed& feed = *course.feed;
  const double end = feed.waveform().arrival(reached);
  feed.scale.note(feed.link->conversion(end));
  const double size = std::max(std::fabs(feed.value), std::fabs(feed.link->conversion(end)));
  const double unit = course.condition * schedule_.coupling_tolerance * feed.scale.of(size) /
                      std::fabs(feed.link->conversion.scale);
  return {feed.waveform().distance(course.cubic, reached) / unit,
          std::fabs(course.cubic.at(seconds(reached - now_)) - end) / unit, &feed};
}

Collocation::Miss Collocation::measure(Ticks reached) const {
  Miss miss{.worst = courses_.front().feed};
  for (const Course& course : courses_) {
    const Miss own = miss_of(course, reached);
    miss = {std::max(miss.within, own.within), std::max(miss.at_end, own.at_end),
            own.within > miss.within ? own.worst : miss.worst};
  }
  return miss;
}

void Collocation::accept(Ticks reached, Ticks useful_until) {
  for (Course& course : courses_) {
    if (useful_until >= course.predicts_until && nodes() == cubic_nodes) {
      course.predictor = course.cubic;
      course.predicts_until = useful_until;
    }
    course.start = course.cubic.at(seconds(reached - now_));
    course.feed->jumped = false;
    course.feed->value = course.feed->link->conversion(course.start);
  }
}

}  // namespace tandem
