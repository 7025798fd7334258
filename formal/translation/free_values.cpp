// The values of an unconnected input. One that is only compared with constants needs just one for
// each outcome of the comparisons; any other needs every value of its range.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "formal/translation/data_flow.hpp"
#include "model/machine/analysis.hpp"

namespace tandem {
namespace {

bool is_whole_number(double value) {
  return value == std::floor(value);
}

/// The smallest conditions in which `key` decides something.
void collect_tests(const Expression& e, const std::string& key, std::vector<Expression>& tests) {
  if ((is_comparison(e.op) || e.op == Op::name) && names_in(e) == std::vector{key}) {
    tests.push_back(e);
    if (e.op == Op::name || e.operands[0].op == Op::name || e.operands[1].op == Op::name) {
      return;
    }
  }
  for (const Expression& operand : e.operands) {
    collect_tests(operand, key, tests);
  }
}

/// How the receivers of a free input use its value.
struct InputReading {
  bool only_compared = true;
  std::vector<double> constants;
  std::vector<Expression> tests;
  const Slot* store = nullptr;  ///< a variable with a range to which the value is copied
};

InputReading reading_of(const FreeInput& input, const FlatSystem& flat, const DataFlow& data) {
  InputReading reading;
  for (const Sink& sink : input.sinks) {
    const std::string& key = flat.slots[sink.slot].key;
    const auto read = [&](const Expression& expression, bool is_condition) {
      reading.only_compared =
          only_compared(expression, key, is_condition, reading.constants) && reading.only_compared;
      collect_tests(expression, key, reading.tests);
    };
    std::ranges::for_each(data.uses,
                          [&](const SlotUse& use) { read(use.expression, use.is_condition); });
    for (const SlotFlow& flow : data.flows) {
      read(flow.value, false);
      if (flow.value == Expression::name(key) && flat.slots[flow.slot].range) {
        reading.store = &flat.slots[flow.slot];
      }
    }
  }
  return reading;
}

/// Whether a property reads the input's value and something else, so that it matters when one
/// value replaces another, even if the two compare alike.
bool changes_matter(const FreeInput& input, const FlatSystem& flat) {
  return std::ranges::any_of(flat.properties, [&](const FlatProperty& property) {
    const std::set<std::string> keys = property.keys();
    return !input.is_signal && keys.contains(input.name + "#sent") && keys.size() > 2;
  });
}

/// Up to `each` values for each way in which the comparisons can come out, with 1 preferred.
std::vector<double> telling_values(const InputReading& reading, const ValueRange& range,
                                   std::size_t each) {
  std::vector<double> candidates = representatives(reading.constants, range);
  if (range.contains(1)) {
    candidates.insert(candidates.begin(), 1.0);
  }
  for (const double value : each > 1 ? candidates : std::vector<double>()) {
    for (const double near : {range.whole ? value - 1 : std::nextafter(value, range.low),
                              range.whole ? value + 1 : std::nextafter(value, range.high)}) {
      if (range.contains(near)) {
        candidates.push_back(near);
      }
    }
  }
  std::map<std::vector<bool>, std::set<double>> outcomes;
  std::erase_if(candidates, [&](double value) {
    std::vector<bool> outcome;
    for (const Expression& test : reading.tests) {
      outcome.push_back(evaluate(test, [value](const std::string&) { return value; }) != 0);
    }
    std::set<double>& alike = outcomes[outcome];
    return alike.size() == each || !alike.insert(value).second;
  });
  return candidates;
}

ValueRange range_of(const FreeInput& input, const InputReading& reading, FlatSystem& flat) {
  const Slot& slot = flat.slots[input.slot];
  std::optional<ValueRange> range = slot.range;
  if (reading.only_compared) {
    constexpr double any = std::numeric_limits<double>::infinity();
    return range.value_or(
        ValueRange{-any, any, std::ranges::all_of(reading.constants, is_whole_number)});
  }
  if (!range && reading.store != nullptr) {
    range = reading.store->range;
    flat.notes.push_back(fmt::format("{} is taken to carry the values {} to {}, the range of {}",
                                     input.name, range->low, range->high, reading.store->key));
  }
  if (!range || !range->whole || range->high - range->low >= max_table_entries) {
    throw InputError(
        slot.where,
        fmt::format("cannot verify this: the unconnected input {} is computed with, "
                    "so it needs a range of at most {} whole numbers; declare it as "
                    "{} = {{ {} = {{ range = [0, 9] }} }}",
                    input.name, max_table_entries, input.is_signal ? "signals" : "inputs",
                    input.name.substr(input.name.find('.') + 1)));
  }
  return *range;
}

}  // namespace

void choose_free_values(FreeInput& input, FlatSystem& flat, const DataFlow& data) {
  Slot& slot = flat.slots[input.slot];
  const InputReading reading = reading_of(input, flat, data);
  const ValueRange range = range_of(input, reading, flat);
  const std::size_t each = changes_matter(input, flat) ? 2 : 1;
  slot.domain = reading.only_compared ? ValueDomain::of(telling_values(reading, range, each), true)
                                      : ValueDomain::of({range.low, range.high});
  // A signal may keep its first value for ever, even if that is none of those.
  const bool starts_outside =
      !range.contains(slot.initial) || (range.whole && !is_whole_number(slot.initial));
  input.is_held = input.is_held || (input.is_signal && starts_outside);
}

}  // namespace tandem
