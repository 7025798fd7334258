// The plant of pulse_plant.py, on the C API: `pulse` is a triangle, and `area` is the integral of
// `u`. An argument names a fault, or makes it unable to retreat.
#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <tandem/tandem.hpp>
#include <vector>

namespace {

using Terms = std::vector<double>;

/// The integral of a cubic, which is known by its values at four evenly spaced times.
Terms integral(double initial, const Terms& u, double length) {
  const double h = length / 3;
  const double first = u[1] - u[0];
  const double second = u[2] - 2 * u[1] + u[0];
  const double third = u[3] - 3 * u[2] + 3 * u[1] - u[0];
  return {initial, u[0], (first - second / 2 + third / 3) / h / 2, (second - third) / (h * h) / 6,
          third / (h * h * h) / 24};
}

}  // namespace

int main(int argc, char** argv) {
  const std::string variant = argc > 1 ? argv[1] : "";
  tandem::api::Session bus(TANDEM_CONTINUOUS | TANDEM_TAKES_WAVEFORMS |
                           (variant == "irreversible" ? 0 : TANDEM_CAN_RETREAT) |
                           (variant == "no flag" ? 0 : TANDEM_GIVES_WAVEFORMS));
  const auto u = bus.input("u", TANDEM_REAL | TANDEM_INDIRECT);
  const auto pulse = bus.output("pulse", TANDEM_REAL);
  const auto area = bus.output("area", TANDEM_REAL);
  std::map<tandem_ticks, Terms> pulses;
  std::map<tandem_ticks, Terms> areas{{0, {0}}};
  const auto value = [&](const std::map<tandem_ticks, Terms>& segments, tandem_ticks time) {
    const auto& [start, terms] = *std::prev(segments.upper_bound(time));
    double sum = 0;
    for (auto term = terms.rbegin(); term != terms.rend(); ++term) {
      sum = sum * bus.to_seconds(time - start) + *term;
    }
    return sum;
  };

  bus.on(TANDEM_START, [&] {
    pulses = {{0, {0}},
              {bus.to_ticks(0.4), {0, 2000}},
              {bus.to_ticks(0.4005), {1, -2000}},
              {bus.to_ticks(0.401), {0}}};
  });
  bus.on(TANDEM_ADVANCE, [&] {
    areas = {{bus.now(), {value(areas, bus.now())}}};
    for (tandem_ticks from = bus.now(); from < bus.until();) {
      const tandem_ticks to = std::min(bus.until(), bus.next_segment(from));
      Terms samples;
      for (int i = 0; i < 4; ++i) {
        const double after = bus.to_seconds(from - bus.now()) + bus.to_seconds(to - from) * i / 3;
        samples.push_back(bus.get(u, after));
      }
      areas[from] = integral(value(areas, from), samples, bus.to_seconds(to - from));
      bus.segment(area, from, variant == "seven terms" ? Terms(7) : areas[from]);
      from = to;
    }
    for (const auto& [start, terms] : pulses) {
      if (bus.waveform_tolerance(pulse) > 0 && (variant != "late" || start > 0)) {
        bus.segment(pulse, variant == "disorder" ? bus.to_ticks(1) - start : start, terms, true);
      }
    }
  });
  bus.on(TANDEM_READ, [&] {
    bus.set(pulse, value(pulses, bus.now()));
    bus.set(area, value(areas, bus.now()));
  });
  bus.on(TANDEM_RETREAT, [] {});
  return bus.run();
}
