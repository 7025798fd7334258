#include "formal/translation/builder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace tandem {
namespace {

std::vector<std::string> watch_updates(const FlatSystem& flat, const Slot& watch,
                                       const std::string& code) {
  if (!watch.setter.empty()) {
    return {fmt::format("{}({})", watch.setter, code)};
  }
  return {watch.flag ? flat.slots[*watch.flag].id + " = true" : "",
          watch.needed ? watch.id + " = " + code : ""};
}

/// What it means that a slot is given a value outside its domain.
Fault overflow_of(const Slot& slot) {
  const std::string name = slot.name();
  if (slot.outgrows) {
    return {
        Fault::Kind::outgrown,
        fmt::format("{} passes [{}, {}], which is as far as a variable with no range is followed",
                    name, slot.domain.low, slot.domain.high)};
  }
  return {Fault::Kind::range, slot.range ? fmt::format("{} leaves its range [{}, {}]", name,
                                                       slot.range->low, slot.range->high)
                                         : name + " gets a value that is not finite"};
}

}  // namespace

std::string joined_text(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) {
    text += text.empty() || part.empty() ? "" : separator;
    text += part;
  }
  return text;
}

std::int64_t NetworkBuilder::units(const Duration& duration) const {
  const double count = std::round(duration.seconds() / unit.seconds());
  if (count > max_coded_integer) {
    throw InputError(
        fmt::format("{} is more than the limit of {} times {}, the unit that all "
                    "times of the system share; round the finest of them",
                    duration.text(), max_coded_integer, unit.text()));
  }
  return static_cast<std::int64_t>(count);
}

Term NetworkBuilder::units(const Term& seconds) {
  if (seconds.domain.table.empty() && seconds.domain.size() > 1) {
    const std::int64_t factor = units(Duration(1, 1));
    const auto scaled = [this](std::int64_t whole_seconds) {
      const std::int64_t size = units(Duration(std::abs(whole_seconds), 1));
      return whole_seconds < 0 ? -size : size;
    };
    const ValueDomain domain{scaled(seconds.domain.low), scaled(seconds.domain.high), {}};
    return factor == 1
               ? seconds
               : Term{fmt::format("{} * {}", seconds.operand(Term::Binding::product), factor),
                      domain, Term::Binding::product};
  }
  return coder.mapped(seconds, [this](double value) {
    return std::isfinite(value) && value >= 0 ? static_cast<double>(units(exact_seconds(value)))
                                              : -1;
  });
}

Term NetworkBuilder::term(const Expression& expression, const std::string& carried) {
  return coder.term(expression, [&](const Expression& e) -> std::optional<Term> {
    if (flat.names_plant(e) && options.plant.condition) {
      if (const std::optional<std::string> text = options.plant.condition(e, in_property)) {
        return Term::boolean(*text, Term::Binding::choice);
      }
    }
    if (e.op != Op::name) {
      return std::nullopt;
    }
    const Slot* slot = flat.find(e.text);
    if (slot == nullptr) {
      throw InputError(fmt::format("{} can only be compared with a bound", in_quotes(e.text)));
    }
    const bool in_transit = slot->kind == Slot::Kind::event || slot->kind == Slot::Kind::free;
    return slot->domain.size() == 1 ? Term::constant(slot->domain.value(slot->domain.low))
                                    : Term{in_transit ? carried : slot->id, slot->domain};
  });
}

std::string NetworkBuilder::clause_text(const Clause& clause,
                                        const std::vector<std::string>& clocks,
                                        const std::string& carried) {
  std::vector<std::string> parts;
  for (const ClockTest& test : clause.clocks) {
    parts.push_back(fmt::format("{} {} {}", clocks[test.clock], spelling(test.op),
                                units(term(test.bound, carried)).operand(Term::Binding::sum)));
  }
  for (const Expression& data : clause.data) {
    const std::string text = coder.truth(term(data, carried)).operand(Term::Binding::conjunction);
    if (text == "0") {
      return "false";
    }
    parts.push_back(text == "1" ? "" : text);
  }
  return joined_text(parts, " && ");
}

std::size_t NetworkBuilder::fault(const Fault& fault) {
  const auto found = std::ranges::find(legend.faults, fault.cause, &Fault::cause);
  if (found != legend.faults.end()) {
    return found - legend.faults.begin() + 1;
  }
  legend.faults.push_back(fault);
  return legend.faults.size();
}

std::string NetworkBuilder::code_for(const Slot& slot, const Term& value) {
  const ValueDomain& domain = slot.domain;
  const Term code = coder.recoded(value, domain);
  const bool same_table = !domain.table.empty() && code.domain.table == domain.table;
  if (same_table || (code.domain.low >= domain.low && code.domain.high <= domain.high)) {
    return code.text;
  }
  return fmt::format("checked({}, {}, {}, {})", code.text, domain.low, domain.high,
                     fault(overflow_of(slot)));
}

void NetworkBuilder::send(const std::vector<Sink>& sinks, const Expression& value,
                          const std::string& carried, bool at_once,
                          std::vector<std::string>& updates, std::vector<std::string>* later) {
  const auto code_of = [&](const Sink& sink) {
    const Slot& slot = flat.slots[sink.slot];
    return slot.needed ? code_for(slot, term(converted(value, sink.conversion), carried)) : "0";
  };
  std::vector<Sink> watches;
  for (const Sink& sink : sinks) {
    const Slot& slot = flat.slots[sink.slot];
    if (slot.kind == Slot::Kind::watch) {
      watches.insert(std::ranges::upper_bound(watches, sink.rank, {}, &Sink::rank), sink);
    } else if (slot.needed || slot.kind == Slot::Kind::event) {
      updates.push_back(fmt::format("{}({}, {})", at_once || sink.is_local ? "pass" : "post",
                                    port_constant(slot), code_of(sink)));
    }
  }
  for (const Sink& sink : watches) {
    const Slot& slot = flat.slots[sink.slot];
    if (later == nullptr) {
      std::ranges::copy(watch_updates(flat, slot, code_of(sink)), std::back_inserter(updates));
      continue;
    }
    const std::string kept = fmt::format("scratch[{}]", later->size());
    updates.push_back(kept + " = " + code_of(sink));
    later->push_back(
        joined_text({joined_text(watch_updates(flat, slot, kept), ", "), kept + " = 0"}, ", "));
  }
}

}  // namespace tandem
