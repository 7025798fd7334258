#include "model/system/ode_structure.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace tandem {
namespace {

constexpr std::size_t unmatched = -1;

/// Directly, or through outputs.
std::vector<std::size_t> unknowns_read_by(const OdeModel& model, const Expression& expression) {
  std::set<std::size_t> unknowns;
  std::set<std::size_t> outputs;
  for (std::vector<const Expression*> work{&expression}; !work.empty();) {
    const Expression& next = *work.back();
    work.pop_back();
    for (const std::size_t state : used_in(model, next, OdeSymbol::Role::state)) {
      if (model.states[state].is_unknown) {
        unknowns.insert(state);
      }
    }
    for (const std::size_t output : used_in(model, next, OdeSymbol::Role::output)) {
      if (outputs.insert(output).second) {
        work.push_back(&model.outputs[output].expression);
      }
    }
  }
  return {unknowns.begin(), unknowns.end()};
}

/// A matching of constraints to unknowns, which grows by augmenting paths.
class ConstraintMatching {
 public:
  explicit ConstraintMatching(std::size_t states)
      : constraint_of_(states, unmatched), reached_from_(states), seen_in_(states, unmatched) {}

  /// Takes the next constraint. False if no unknown can be freed for it.
  bool add(std::vector<std::size_t> unknowns) {
    const std::size_t added = reads_.size();
    reads_.push_back(std::move(unknowns));
    unknown_of_.push_back(unmatched);
    std::vector<std::size_t> queue{added};
    for (std::size_t done = 0; done < queue.size(); ++done) {
      for (const std::size_t unknown : reads_[queue[done]]) {
        if (std::exchange(seen_in_[unknown], added) == added) {
          continue;
        }
        reached_from_[unknown] = queue[done];
        if (constraint_of_[unknown] == unmatched) {
          shift_along_path(unknown);
          return true;
        }
        queue.push_back(constraint_of_[unknown]);
      }
    }
    return false;
  }

  std::size_t unknown_of(std::size_t constraint) const { return unknown_of_[constraint]; }

 private:
  void shift_along_path(std::size_t unknown) {
    while (unknown != unmatched) {
      constraint_of_[unknown] = reached_from_[unknown];
      unknown = std::exchange(unknown_of_[reached_from_[unknown]], unknown);
    }
  }

  std::vector<std::vector<std::size_t>> reads_;
  std::vector<std::size_t> unknown_of_;
  std::vector<std::size_t> constraint_of_;
  std::vector<std::size_t> reached_from_;
  std::vector<std::size_t> seen_in_;  ///< the search that last came to each unknown
};

}  // namespace

std::vector<std::size_t> used_in(const OdeModel& model, const Expression& expression,
                                 OdeSymbol::Role role) {
  std::vector<std::size_t> used;
  for (const std::string& name : names_in(expression)) {
    const OdeSymbol& symbol = model.symbols.at(name);
    if (symbol.role == role) {
      used.push_back(symbol.index);
    } else if (symbol.role == OdeSymbol::Role::call && !model.calls[symbol.index].is_delay()) {
      for (const Expression& argument : model.calls[symbol.index].arguments) {
        std::ranges::copy(used_in(model, argument, role), std::back_inserter(used));
      }
    }
  }
  return used;
}

std::vector<std::size_t> definition_order(const std::vector<std::vector<std::size_t>>& uses,
                                          const std::vector<Setting>& entries) {
  enum class Visit { fresh, open, done };
  std::vector<Visit> visits(uses.size(), Visit::fresh);
  std::vector<std::size_t> next(uses.size(), 0);
  std::vector<std::size_t> order;
  std::vector<std::size_t> path;
  for (std::size_t root = 0; root < uses.size(); ++root) {
    path.assign(visits[root] == Visit::fresh ? 1 : 0, root);
    while (!path.empty()) {
      const std::size_t top = path.back();
      visits[top] = Visit::open;
      if (next[top] == uses[top].size()) {
        visits[top] = Visit::done;
        order.push_back(top);
        path.pop_back();
      } else if (const std::size_t used = uses[top][next[top]++]; visits[used] == Visit::fresh) {
        path.push_back(used);
      } else if (visits[used] == Visit::open) {
        std::string cycle;
        for (auto at = std::ranges::find(path, used); at != path.end(); ++at) {
          cycle += cycle.size() < 200 ? entries[*at].key() + " -> " : "";
        }
        entries[used].fail("it is defined in terms of itself: " + cycle + entries[used].key());
      }
    }
  }
  return order;
}

void assign_constraints(OdeModel& model, std::vector<Expression> residuals,
                        const std::vector<Setting>& constraints) {
  ConstraintMatching matching(model.states.size());
  for (std::size_t i = 0; i < residuals.size(); ++i) {
    const std::vector<std::size_t> unknowns = unknowns_read_by(model, residuals[i]);
    if (!matching.add(unknowns)) {
      constraints[i].fail(
          in_quotes(constraints[i].as_string()) +
          (unknowns.empty() ? " has no unknown in it"
                            : " has only unknowns that the constraints before it determine") +
          ", so the equations have a higher index than 1; differentiate a constraint by time "
          "until it determines an unknown");
    }
  }
  for (std::size_t i = 0; i < residuals.size(); ++i) {
    model.states[matching.unknown_of(i)].derivative = std::move(residuals[i]);
  }
}

}  // namespace tandem
