// Finds the values that each needed slot may take, as a fixed point over all assignments, and then
// the unit of which every time is a multiple.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "formal/translation/data_flow.hpp"
#include "model/machine/guard.hpp"

namespace tandem {
namespace {

/// What a growing variable with no declared range is allowed, as UPPAAL's own `int` is.
constexpr ValueRange assumed_range{-32767, 32767};
/// A domain that has grown this often is widened to its limits at once. A signal follows the
/// variables that feed it, so it is widened only where it feeds itself.
constexpr int growths_before_widening = 40;
constexpr int growths_of_a_large_domain = 8;
constexpr int growths_of_a_signal = 1000;
constexpr std::size_t max_fractional_values = 1024;

class DomainFinder {
 public:
  explicit DomainFinder(FlatSystem& flat)
      : flat_(flat), data_(trace_data_flow(flat)), growths_(flat.slots.size()) {}

  void run() {
    for (Slot& slot : flat_.slots) {
      const bool is_truth = slot.kind == Slot::Kind::flag || slot.kind == Slot::Kind::state;
      slot.domain = is_truth ? ValueDomain{0, 1, {}} : ValueDomain::of({slot.initial});
      // An event has no value until one is sent, and an arbitrary zero would widen its domain.
      unset_.push_back(slot.kind == Slot::Kind::event);
    }
    for (FreeInput& input : flat_.free_inputs) {
      choose_free_values(input, flat_, data_);
    }
    settle();
    find_unit();
  }

 private:
  /// Nothing if the expression reads an event that nothing sends.
  std::optional<ValueDomain> domain_of(const Expression& expression) const {
    bool unreachable = false;
    const Term term = Coder().term(expression, [&](const Expression& e) -> std::optional<Term> {
      if (flat_.names_plant(e) && (e.op == Op::name || is_boolean(e))) {
        return Term::boolean("");
      }
      if (e.op != Op::name) {
        return std::nullopt;
      }
      const Slot* slot = flat_.find(e.text);
      if (slot == nullptr) {
        throw InputError(
            fmt::format("it computes with the clock {0}, which can only be compared "
                        "with a bound, as in '{0} < 60'",
                        e.text));
      }
      unreachable = unreachable || unset_[slot - flat_.slots.data()];
      return Term{"", slot->domain};
    });
    return unreachable ? std::nullopt : std::optional(term.domain);
  }

  static std::optional<ValueDomain> clipped(const ValueDomain& domain, const ValueRange& range) {
    if (domain.table.empty()) {
      const double low = std::max(std::ceil(range.low), static_cast<double>(domain.low));
      const double high = std::min(std::floor(range.high), static_cast<double>(domain.high));
      return low <= high ? std::optional(ValueDomain::of({low, high})) : std::nullopt;
    }
    std::vector<double> values = domain.table;
    std::erase_if(values, [&](double value) { return !range.contains(value); });
    return values.empty() ? std::nullopt : std::optional(ValueDomain::of(values, true));
  }

  /// Counts one more growth of the slot.
  bool keeps_growing(std::size_t slot, const ValueDomain& grown) {
    const int growths = ++growths_[slot];
    const Slot::Kind kind = flat_.slots[slot].kind;
    if (kind != Slot::Kind::variable) {
      return kind == Slot::Kind::signal && growths > growths_of_a_signal;
    }
    const bool is_large = grown.low < assumed_range.low || grown.high > assumed_range.high;
    return growths > (is_large ? growths_of_a_large_domain : growths_before_widening);
  }

  /// Moves each end that has grown out to the slot's range, or to the one that is assumed.
  static void widen(Slot& slot, ValueDomain& grown) {
    const ValueDomain limits =
        *clipped({-max_coded_integer, max_coded_integer, {}}, slot.range.value_or(assumed_range));
    slot.outgrows = !slot.range;
    if (grown.low < slot.domain.low) {
      grown.low = std::min(limits.low, slot.domain.low);
    }
    if (grown.high > slot.domain.high) {
      grown.high = std::max(limits.high, slot.domain.high);
    }
  }

  bool grow(const SlotFlow& flow) {
    Slot& slot = flat_.slots[flow.slot];
    constexpr double largest = std::numeric_limits<double>::max();
    std::optional<ValueDomain> values = domain_of(flow.value);
    if (values) {
      values = clipped(*values, slot.range.value_or(slot.outgrows ? assumed_range
                                                                  : ValueRange{-largest, largest}));
    }
    if (!values) {
      return false;
    }
    ValueDomain grown = unset_[flow.slot] ? *values : slot.domain.joined(*values);
    if (!unset_[flow.slot] && grown.size() == slot.domain.size()) {
      return false;
    }
    if (grown.table.size() > max_fractional_values) {
      throw InputError(
          fmt::format("{} takes more than the limit of {} fractional values; declare "
                      "a range, or count in whole numbers",
                      slot.name(), max_fractional_values));
    }
    if (grown.table.empty() && keeps_growing(flow.slot, grown)) {
      widen(slot, grown);
    }
    unset_[flow.slot] = false;
    slot.domain = std::move(grown);
    return true;
  }

  void settle() {
    for (bool changed = true; changed;) {
      changed = false;
      for (const SlotFlow& flow : data_.flows) {
        changed = translating(flow.where, [&] { return grow(flow); }) || changed;
      }
    }
  }

  void add_time(const Duration& time) {
    flat_.unit = common_unit(flat_.unit, time);
    flat_.longest = std::max(flat_.longest, time);
  }

  void add_times(const Expression& seconds) {
    const ValueDomain domain = domain_of(seconds).value_or(ValueDomain{});
    const bool whole = domain.table.empty() && domain.size() > 1;
    for (const double value :
         whole ? std::vector{1.0, domain.value(domain.high)} : domain.values()) {
      if (std::isfinite(value) && value > 0) {
        add_time(exact_seconds(value));
      }
    }
  }

  void add_bounds(const Expression& guard, const std::vector<std::string>& clocks) {
    if (tested_clock(guard, clocks)) {
      add_times(guard.operands[1]);
    }
    for (const Expression& operand : guard.operands) {
      add_bounds(operand, clocks);
    }
  }

  void find_unit() {
    for (const FlatMachine& machine : flat_.machines) {
      for (const MachineState& state : machine.model.states) {
        translating(state.where, [&] {
          add_time(state.lifetime.constant.value_or(Duration()));
          add_times(state.lifetime.seconds.value_or(Expression::number(0)));
          std::ranges::for_each(state.invariant,
                                [this](const auto& limit) { add_time(limit.limit); });
        });
      }
      for (const MachineTransition& transition : machine.model.transitions) {
        translating(transition.where, [&] { add_bounds(transition.when, machine.model.clocks); });
      }
    }
    for (FlatProperty& property : flat_.properties) {
      translating(property.written.where, [&] {
        std::map<std::string, double> approximated;
        property.p = normal_guard(property.p, {"t"}, approximated);
        add_bounds(property.p, {"t"});
        add_time(property.written.within.value_or(Duration()));
      });
    }
    flat_.unit = flat_.unit.is_zero() ? Duration(1, 1) : flat_.unit;
  }

  FlatSystem& flat_;
  DataFlow data_;
  std::vector<bool> unset_;
  std::vector<int> growths_;
};

}  // namespace

void find_domains(FlatSystem& flat) {
  DomainFinder(flat).run();
}

}  // namespace tandem
