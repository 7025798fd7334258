#include "sdk/digital/edges.hpp"

#include "base/diagnostic.hpp"

namespace tandem::digital {

ClockShape ClockShape::parse(const Fields& fields) {
  return {Duration::parse(fields.at(0)), Duration::parse(fields.at(1)),
          Duration::parse(fields.at(2))};
}

ClockEdges::ClockEdges(const ClockShape& shape, TimeBase time_base) {
  const Duration period = shape.period * time_base.per_second();
  divisor_ = period.denominator();
  whole_ = static_cast<Ticks>(period.numerator() / divisor_);
  fraction_ = period.numerator() % divisor_;
  edges_[0] = first_edge(shape.phase * time_base.per_second());
  edges_[1] = first_edge((shape.phase + shape.high) * time_base.per_second());
}

ClockEdges::Edge ClockEdges::first_edge(const Duration& ticks) const {
  const Duration rounding_up = ticks + Duration(1, 2);
  Wide scaled = 0;
  if (__builtin_mul_overflow(rounding_up.numerator() % rounding_up.denominator(), divisor_,
                             &scaled)) {
    throw InputError("a clock's period, phase and duty have too many digits");
  }
  return {static_cast<Ticks>(rounding_up.numerator() / rounding_up.denominator()),
          scaled / rounding_up.denominator()};
}

void ClockEdges::pass_until(Ticks time) {
  for (Edge& edge : edges_) {
    edge.time += edge.time <= time ? ((time - edge.time) / whole_ + 1) * whole_ : 0;
  }
  high_ = edges_[1].time < edges_[0].time;
}

ResetEdges::ResetEdges(const Fields& fields, TimeBase time_base) : level_(fields.at(0) == "1") {
  for (std::size_t i = fields.size() - 1; i > 0; --i) {
    times_.push_back(time_base.ticks(Duration::parse(fields[i])));
  }
}

bool ResetEdges::pass() {
  times_.pop_back();
  return level_ = !level_;
}

}  // namespace tandem::digital
