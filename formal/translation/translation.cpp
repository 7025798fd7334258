#include "formal/translation/translation.hpp"

#include <algorithm>

#include "formal/translation/builder.hpp"

namespace tandem {
namespace {

NetworkBuilder start_builder(const FlatSystem& flat, const BuildOptions& options) {
  return {.flat = flat,
          .options = options,
          .unit = {flat.unit.numerator(), flat.unit.denominator() * options.subdivision},
          .identifiers = flat.identifiers};
}

}  // namespace

Translation::Translation(const System& system, const Wiring& wiring,
                         const std::vector<Property>& properties) {
  FlatSystem flat = flatten_system(system, wiring, properties);
  find_domains(flat);
  flat_ = std::make_shared<const FlatSystem>(std::move(flat));
}

Duration Translation::time_unit() const {
  return flat_->unit;
}

Duration Translation::longest_time() const {
  return flat_->longest;
}

bool Translation::is_open() const {
  return flat_->is_open();
}

const std::vector<std::string>& Translation::notes() const {
  return flat_->notes;
}

std::optional<Term> Translation::value_of(const std::string& name) const {
  const Slot* slot = flat_->find(name);
  slot = slot != nullptr ? slot : flat_->find(name + "#sent");
  slot = slot != nullptr ? slot : flat_->find(name + "#now");
  return slot != nullptr && slot->needed ? std::optional(Term{slot->id, slot->domain})
                                         : std::nullopt;
}

std::vector<std::string> Translation::heard_plant_outputs() const {
  std::vector<std::string> names;
  for (const auto& [name, sinks] : flat_->plant_outputs) {
    names.push_back(name);
  }
  return names;
}

std::string Translation::emit(const std::string& output, bool value) const {
  const BuildOptions options;
  std::vector<std::string> updates;
  if (const auto found = flat_->plant_outputs.find(output); found != flat_->plant_outputs.end()) {
    start_builder(*flat_, options)
        .send(found->second, Expression::number(value ? 1 : 0), "", false, updates);
  }
  updates.insert(updates.end(), {"raised = true", "settled = false"});
  return joined_text(updates, "; ") + ";";
}

TimedModel Translation::build(const BuildOptions& options) const {
  NetworkBuilder builder = start_builder(*flat_, options);
  builder.legend.flat = flat_;
  builder.has_observers = std::ranges::any_of(flat_->properties, [&](const FlatProperty& property) {
    return needs_observer(property.written, options);
  });
  uppaal::Document document;
  for (std::size_t m = 0; m < flat_->machines.size(); ++m) {
    document.templates.push_back(machine_process(builder, m));
  }
  document.templates.push_back(bus_process(builder));
  builder.in_property = true;
  for (const FlatProperty& property : flat_->properties) {
    translating(property.written.where, [&] { add_property(builder, property, document); });
  }
  document.queries.push_back({"A[] not Bus.failed",
                              "Every instant settles, every variable stays in its range, and no "
                              "automaton is stuck."});
  std::ranges::copy(options.plant.processes, std::back_inserter(document.templates));
  document.declarations = options.plant.declarations + global_declarations(builder);
  std::vector<std::string> names;
  for (const uppaal::Template& process : document.templates) {
    names.push_back(process.name);
  }
  document.system = "system " + joined_text(names, ", ") + ";";
  return {std::move(document), builder.unit,
          std::make_shared<const TraceLegend>(std::move(builder.legend))};
}

}  // namespace tandem
