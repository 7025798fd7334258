#include "bus/coupling/coupling.hpp"

#include <fmt/format.h>

#include "base/algebraic_loop.hpp"

namespace tandem {

Coupling::Coupling(Setup setup)
    : wiring_(setup.wiring),
      schedule_(setup.schedule),
      requests_(setup.requests),
      plants_(std::move(setup.plants)),
      loop_(std::move(setup.loop)),
      report_{std::move(setup.group)} {}

bool Coupling::takes_rounds() const {
  return std::ranges::any_of(plants_, [](const PlantState* plant) {
    return plant->recording.source == Recording::Source::samples;
  });
}

std::string Coupling::bottleneck() const {
  std::vector<Feed*> feeds;
  for (const PlantState* plant : plants_) {
    feeds.insert(feeds.end(), plant->feeds.begin(), plant->feeds.end());
    feeds.insert(feeds.end(), plant->outgoing.begin(), plant->outgoing.end());
  }
  return feeds.empty() ? ""
                       : names_of(feeds) +
                             " must be followed closely; a larger coupling_tolerance would help";
}

Ticks Coupling::supply_plant(PlantState& plant, Ticks until) {
  for (Feed* feed : plant.feeds) {
    until = supply(*feed, requests_.now(), until, schedule_);
  }
  return until;
}

bool Coupling::pass_jumps(PlantState& plant) {
  const bool first = plant.known_at < 0;
  for (Feed* feed : plant.feeds) {
    if (feed->jumped && is_direct(*feed)) {
      feed->jumped = false;
      feed->sent = -1;
      feed->value = feed->source_value(requests_.now());
      plant.inputs.push_back({feed->link->to.port, feed->value});
    }
  }
  return first || !plant.inputs.empty() || requests_.has_direct_input(plant);
}

Task Coupling::solve_outputs() {
  const auto is_here = [this](PlantState* plant) {
    return plant->position.time == requests_.now();
  };
  bool needed = false;
  for (PlantState* plant : plants_) {
    needed = (is_here(plant) && pass_jumps(*plant)) || needed;
  }
  if (!needed) {
    co_return;
  }
  for (PlantState* plant : plants_) {
    if (is_here(plant)) {
      requests_.evaluate(*plant);
    }
  }
  co_await Replies{};
}

Task Coupling::complete_recording(PlantState& plant) {
  if (plant.recording.source != Recording::Source::samples ||
      plant.position.time == requests_.now()) {
    co_return;
  }
  WaveformFit& fit = plant.recording.fit();
  while (!fit.wanted().empty()) {
    requests_.sample(plant, fit.wanted());
    co_await Replies{};
    const std::size_t width = plant.arrival().size();
    for (std::size_t i = 0; i < fit.wanted().size(); ++i) {
      if (fit.wanted()[i] == plant.position.time) {
        std::ranges::copy(plant.arrival(), plant.samples.begin() + std::ptrdiff_t(i * width));
      }
    }
    fit.take(plant.samples);
  }
  plant.recording.take_fit();
}

bool Coupling::feeds_back(const Feed& feed) const {
  return std::ranges::find(plants_, feed.source) >= std::ranges::find(plants_, feed.receiver);
}

Task Coupling::solve_loop() {
  const Ticks now = requests_.now();
  std::vector<Feed*> direct;
  std::vector<AlgebraicLoop::Variable> variables;
  for (Feed* feed : loop_) {
    if (is_direct(*feed)) {
      direct.push_back(feed);
      variables.push_back({feed->value, feed->scale.floor(), feeds_back(*feed)});
    }
  }
  AlgebraicLoop loop;
  loop.start(variables);
  std::vector<double> results(direct.size());
  do {
    for (PlantState* plant : plants_) {
      for (std::size_t i = 0; i < direct.size(); ++i) {
        Feed& feed = *direct[i];
        if (feed.receiver == plant) {
          const double value = loop.is_unknown(i) ? loop.trial(i) : feed.source_value(now);
          if (std::exchange(feed.value, value) != value) {
            plant->inputs.push_back({feed.link->to.port, value});
          }
          feed.jumped = true;
        }
      }
      if (pass_jumps(*plant)) {
        requests_.evaluate(*plant);
        co_await Replies{};
      }
    }
    for (std::size_t i = 0; i < direct.size(); ++i) {
      results[i] = direct[i]->source_value(now);
    }
  } while (loop.take(results));
  if (!loop.is_solved()) {
    throw RunError(fmt::format("at t = {}, {}", time_text(now), unsolved_loop(names_of(direct))));
  }
}

void Coupling::note_error(double error, const Feed& feed) {
  if (error > report_.error) {
    report_.error = error;
    report_.connection = name_of(feed);
  }
}

std::string Coupling::name_of(const Feed& feed) const {
  return link_names(wiring_, [&](const Link& link) { return &link == feed.link; });
}

std::string Coupling::names_of(const std::vector<Feed*>& feeds) const {
  return link_names(
      wiring_, [&](const Link& link) { return std::ranges::count(feeds, &link, &Feed::link) > 0; });
}

}  // namespace tandem
