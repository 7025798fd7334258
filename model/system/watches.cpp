#include "model/system/watches.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "model/expression/allowance.hpp"
#include "model/system/formula.hpp"
#include "model/system/named_parameters.hpp"

namespace tandem {
namespace {

using Replacement = std::optional<Expression>;

bool is_output(const Wiring& wiring, std::string_view name) {
  const std::size_t dot = name.find('.');
  return dot != std::string_view::npos &&
         find_port(wiring[wiring.participant_named(name.substr(0, dot))].description.outputs,
                   name.substr(dot + 1));
}

/// A watch holds on its own threshold, so that it is met by a value that only touches that.
std::optional<Op> closed_opposite(Op op) {
  return op == Op::less        ? Op::greater_equal
         : op == Op::greater   ? Op::less_equal
         : op == Op::not_equal ? std::optional(Op::equal)
                               : std::nullopt;
}

class WatchPlacer {
 public:
  WatchPlacer(System& system, const Wiring& wiring, const std::vector<bool>& locates)
      : system_(system), wiring_(wiring), locates_(locates) {}

  /// `condition` with each largest part that is no connective, and varies, replaced by a watch.
  Expression place(const Expression& condition) {
    const bool choice = condition.op == Op::choose && is_boolean(condition);
    if (is_logical(condition.op) || choice) {
      Expression result{condition.op};
      for (const Expression& operand : condition.operands) {
        result.operands.push_back(place(operand));
      }
      return result;
    }
    if (!varies(condition)) {
      return condition;
    }
    const Expression atom =
        is_boolean(condition)
            ? condition
            : Expression{Op::not_equal, 0, {}, {condition, Expression::number(0)}};
    if (const std::optional<Op> closed = closed_opposite(atom.op)) {
      return {Op::logical_not, 0, {}, {place({*closed, 0, {}, atom.operands})}};
    }
    auto [entry, added] = placed_.try_emplace(to_text(atom));
    if (added) {
      entry->second = watch(substitute(atom, [this](const auto& name) { return driver(name); }));
    }
    return Expression::name(entry->second);
  }

  /// Adds the observer if it has work, and returns the links that feed it.
  std::vector<Link> add_observer() {
    if (!observer_.watches.empty()) {
      observer_.settings.put({"inputs", std::move(observer_inputs_), {}});
      system_.components.push_back(std::move(observer_));
    }
    return taps_;
  }

 private:
  /// An input stands for the output that drives it, where that is a signal.
  Replacement driver(const std::string& name) const {
    if (name == "t" || !wiring_.resolve(name).is_input) {
      return std::nullopt;
    }
    const auto link = std::ranges::find(wiring_.links, wiring_.resolve(name).port, &Link::to);
    if (link == wiring_.links.end() || !wiring_.varies(*link)) {
      return std::nullopt;
    }
    const Expression source = Expression::name(wiring_.output_name(link->from));
    if (link->conversion == Conversion{}) {
      return source;
    }
    const Expression scaled{
        Op::multiply, 0, {}, {Expression::number(link->conversion.scale), source}};
    return Expression{Op::add, 0, {}, {scaled, Expression::number(link->conversion.offset)}};
  }

  bool varies(const Expression& expression) const {
    return std::ranges::any_of(names_in(expression), [this](const std::string& name) {
      if (name == "t" || driver(name)) {
        return true;
      }
      const Observed observed = wiring_.resolve(name);
      return !observed.is_input && wiring_.output(observed.port).type == PortType::continuous;
    });
  }

  /// The component that can locate the atom from its own values alone, if there is one.
  std::optional<ParticipantId> sole_owner(const Expression& atom) const {
    std::optional<ParticipantId> owner;
    for (const std::string& name : names_in(atom)) {
      if (name == "t") {
        continue;
      }
      const Observed observed = wiring_.resolve(name);
      if (!observed.is_input && wiring_.output(observed.port).type == PortType::event) {
        throw InputError(
            fmt::format("the event {} cannot be compared with a continuous value; "
                        "join the two with && instead",
                        name));
      }
      if (!locates_[index(observed.port.participant)] ||
          (owner && *owner != observed.port.participant)) {
        return std::nullopt;
      }
      owner = observed.port.participant;
    }
    return owner;
  }

  std::string watch(const Expression& atom) {
    const std::optional<ParticipantId> owner = sole_owner(atom);
    Component& host = owner ? system_.components[index(*owner)] : observer_;
    const Expression local = substitute(atom, [&](const std::string& name) -> Replacement {
      if (name == "t") {
        return std::nullopt;
      }
      return Expression::name(owner ? name.substr(name.find('.') + 1) : observer_input(name));
    });
    host.watches.push_back({fmt::format("__watch{}", host.watches.size()), local});
    return host.name + "." + host.watches.back().port;
  }

  std::string observer_input(const std::string& name) {
    auto [entry, added] = inputs_.try_emplace(name, fmt::format("in{}", inputs_.size()));
    if (!added) {
      return entry->second;
    }
    const Observed observed = wiring_.resolve(name);
    const Port& port =
        observed.is_input ? wiring_.input(observed.port) : wiring_.output(observed.port);
    observer_inputs_.entries.emplace_back(entry->second, port.initial, SourceLocation{});
    const PortRef target{ParticipantId(wiring_.participants.size()), PortIndex(inputs_.size() - 1)};
    if (!observed.is_input) {
      taps_.push_back({observed.port, target});
    }
    for (const Link& link : wiring_.links) {
      if (observed.is_input && link.to == observed.port) {
        taps_.push_back({link.from, target, link.conversion});
      }
    }
    return entry->second;
  }

  System& system_;
  const Wiring& wiring_;
  const std::vector<bool>& locates_;
  std::map<std::string, std::string> placed_;  ///< the watch of each atom, by the atom's text
  std::map<std::string, std::string> inputs_;  ///< the observer's input for each name
  Component observer_{.name = std::string(observer_name), .kind = "ode"};
  Setting::Table observer_inputs_;
  std::vector<Link> taps_;
};

template <typename Rewrite>
void rewrite_properties(System& system, Rewrite rewrite) {
  for (Property& property : system.properties) {
    try {
      if (property.formula) {
        property.formula = std::make_shared<Formula>(with_conditions(*property.formula, rewrite));
        continue;
      }
      property.p = rewrite(property.p);
      property.q = rewrite(property.q);
    } catch (const InputError& error) {
      throw InputError(property.where, property.name + ": " + error.what());
    }
  }
}

}  // namespace

void resolve_properties(System& system, const Wiring& wiring) {
  NamedParameters parameters(system);
  Allowance terms = property_allowance();
  const auto value_of = [&](const std::string& name) -> Replacement {
    if (name == "t" || name == "deadlock" || is_output(wiring, name)) {
      return std::nullopt;  // an event may share the name of a parameter, and goes first
    }
    Replacement value = parameters.value_of(name);
    if (value) {
      terms.spend(term_count(*value) - 1, {});
    } else {
      wiring.resolve(name);
    }
    return value;
  };
  rewrite_properties(system, [&](const Expression& condition) {
    terms.spend(term_count(condition), {});
    return substitute(condition, value_of);
  });
}

std::vector<Link> add_watches(System& system, const Wiring& wiring,
                              const std::vector<bool>& locates) {
  WatchPlacer placer(system, wiring, locates);
  for (Property& property : system.properties) {
    property.stated = to_text(property);
  }
  rewrite_properties(system, [&](const Expression& condition) {
    return std::ranges::count(names_in(condition), "deadlock") > 0 ? condition
                                                                   : placer.place(condition);
  });
  return placer.add_observer();
}

}  // namespace tandem
