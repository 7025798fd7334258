// Reads one atomic DEVS model or automaton, and the keys that it shares with a coupled model.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "model/machine/guard.hpp"
#include "model/machine/machine.hpp"

namespace tandem {

/// For the expressions and transitions of one component, with parameters written out.
Allowance machine_allowance();

/// Constant expressions by name. A part sees the parameters of the models around it.
class Parameters {
 public:
  /// Reads those of `model`. `outer` may be null; it and `terms` must outlive this.
  Parameters(const Setting& model, const Parameters* outer, Allowance& terms);

  const Expression* find(const std::string& name) const;
  bool declares(const std::string& name) const { return own_.contains(name); }
  std::vector<std::string> names() const;

  /// `written` with the parameters' values in place of their names. `stays` is asked first about
  /// each name, and must throw for one that neither stays nor is a parameter.
  Expression written_out(const Setting& place, const Expression& written,
                         const std::function<bool(const std::string&)>& stays) const;
  /// The setting's expression, which may name only parameters.
  Expression constant(const Setting& setting) const;

 private:
  std::map<std::string, Expression> own_;
  const Parameters* outer_;
  Allowance& terms_;
};

/// Names in order, with quick look-up.
class NameList {
 public:
  /// `what` is for messages: "input".
  explicit NameList(std::string what, const std::vector<std::string>& names = {});

  /// False if the name is there already.
  bool add(const std::string& name);
  bool contains(const std::string& name) const { return positions_.contains(name); }
  /// An error at `place`, with the nearest right name, if it is not there.
  std::size_t position_of(const Setting& place, const std::string& name) const;
  const std::vector<std::string>& all() const { return names_; }

 private:
  std::string what_;
  std::vector<std::string> names_;
  std::unordered_map<std::string, std::size_t> positions_;
};

/// What the atomic models of one component have in common while they are read.
struct MachineReading {
  std::map<std::string, double> approximated;  ///< the irrational constants in their times
  Allowance terms = machine_allowance();
  Allowance clause_terms = clause_allowance();
};

/// `inputs`, then `signals`.
std::vector<Quantity> read_machine_inputs(const Setting& model, const Parameters& parameters);
std::vector<std::string> read_machine_outputs(const Setting& model);

/// `name = initial`, `name = [lowest, highest]` or `name = { initial, range }`.
Quantity read_quantity(const Setting& entry, const Parameters& parameters);

/// The seconds in "1/3 ms" or "2 * n ms"; nothing if the setting is not of that form.
std::optional<Expression> with_time_unit(const Setting& setting);

/// Refuses the names that expressions reserve.
void check_free_name(const Setting& setting, const std::string& name);

/// Its outputs lead nowhere yet.
Machine read_machine(const Setting& model, bool is_automaton, const Parameters& parameters,
                     MachineReading& reading);

template <typename Named>
std::vector<std::string> names_of(const std::vector<Named>& items) {
  std::vector<std::string> names;
  names.reserve(items.size());
  for (const Named& item : items) {
    names.push_back(item.name);
  }
  return names;
}

}  // namespace tandem
