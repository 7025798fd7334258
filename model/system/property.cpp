#include "model/system/property.hpp"

#include <algorithm>
#include <array>
#include <cctype>

#include "base/text.hpp"
#include "model/expression/allowance.hpp"
#include "model/system/formula.hpp"
#include "model/system/located.hpp"

namespace tandem {
namespace {

// In the order of Property::Form.
constexpr std::array<std::string_view, 4> quantifiers{"A[]", "E<>", "A<>", "E[]"};

/// Takes `quantifier` from the front of `text`, with any spaces inside it.
bool take_quantifier(std::string_view& text, std::string_view quantifier) {
  std::string_view rest = text;
  for (const char c : quantifier) {
    rest = trim(rest);
    if (!rest.starts_with(c)) {
      return false;
    }
    rest.remove_prefix(1);
  }
  text = trim(rest);
  return true;
}

std::size_t find_within(std::string_view text) {
  const std::size_t at = text.rfind("within");
  const auto parts = [&](std::size_t i) {
    return i >= text.size() || (std::isalpha(static_cast<unsigned char>(text[i])) == 0 &&
                                text[i] != '_' && text[i] != '.');
  };
  return at != std::string_view::npos && parts(at - 1) && parts(at + 6) ? at
                                                                        : std::string_view::npos;
}

Formula leads_to(Formula premise, Formula response, const std::optional<Duration>& within) {
  const Formula soon{Formula::Kind::eventually, {}, {{}, within}, {std::move(response)}};
  const Formula answered{Formula::Kind::implication, {}, {}, {std::move(premise), soon}};
  return {Formula::Kind::always, {}, {}, {answered}};
}

Formula quantified(Property::Form form, Formula operand) {
  const bool is_always = form == Property::Form::always;
  return {
      is_always ? Formula::Kind::always : Formula::Kind::possibly, {}, {}, {std::move(operand)}};
}

void set_temporal(Property& property, Formula formula) {
  property.form = Property::Form::temporal;
  property.formula = std::make_shared<const Formula>(std::move(formula));
}

void parse_quantified(Property::Form form, std::string_view text, Property& property) {
  Formula operand = parse_operand(text);
  if (operand.is_condition()) {
    property.form = form;
    property.p = std::move(operand.condition);
  } else if (form == Property::Form::always || form == Property::Form::possibly) {
    set_temporal(property, quantified(form, std::move(operand)));
  } else {
    throw InputError("A<> and E[] take no temporal operator; for one run, write 'eventually'");
  }
}

void parse_leads_to(std::string_view before, std::string_view after, Property& property) {
  const std::size_t at = find_within(after);
  Formula premise = parse_operand(trim(before));
  Formula response = parse_operand(trim(after.substr(0, at)));
  std::optional<Duration> within;
  if (at != std::string_view::npos) {
    within = Duration::parse(trim(after.substr(at + 6)));
  }
  if (!premise.is_condition() || !response.is_condition()) {
    set_temporal(property, leads_to(std::move(premise), std::move(response), within));
    return;
  }
  property.form = Property::Form::leads_to;
  property.p = std::move(premise.condition);
  property.q = std::move(response.condition);
  property.within = within;
}

void parse_property(std::string_view text, Property& property) {
  const std::size_t arrow = text.find("-->");
  for (std::size_t i = 0; i < quantifiers.size(); ++i) {
    if (take_quantifier(text, quantifiers[i])) {
      if (arrow != std::string_view::npos) {
        throw InputError("'-->' takes no quantifier before it; write p --> q");
      }
      parse_quantified(static_cast<Property::Form>(i), text, property);
      return;
    }
  }
  if (arrow != std::string_view::npos) {
    parse_leads_to(text.substr(0, arrow), text.substr(arrow + 3), property);
  } else if (has_temporal_operator(text)) {
    set_temporal(property, parse_formula(trim(text)));
  } else {
    throw InputError(
        "a property is A[] p, E<> p, A<> p, E[] p, p --> q or p --> q within DURATION, or has a "
        "temporal operator, as in: always p, eventually[0, 2 s] p");
  }
}

}  // namespace

Property read_property(const Setting& setting) {
  Property property{.name = setting.key(), .where = setting.where()};
  const std::string& name = property.name;
  if (name.empty() || std::ranges::any_of(name, [](unsigned char c) { return c <= ' '; })) {
    setting.fail("a property's name must be one word");
  }
  if (name == "conformance" || (name.size() == 2 && name >= "P0" && name <= "P4")) {
    setting.fail("P0 to P4 and conformance name the protocol's properties; choose another name");
  }
  const std::string formula = with_plain_blanks(setting.as_string());
  located(setting, [&] { parse_property(formula, property); });
  return property;
}

std::string to_text(const Property& property) {
  if (property.formula) {
    return to_text(*property.formula);
  }
  if (property.form != Property::Form::leads_to) {
    return std::string(quantifiers[static_cast<std::size_t>(property.form)]) + " " +
           to_text(property.p);
  }
  return to_text(property.p) + " --> " + to_text(property.q) +
         (property.within ? " within " + property.within->text() : "");
}

std::vector<std::string> names_in_property(const Property& property) {
  Expression all{Op::logical_and, 0, {}, {property.p, property.q}};
  if (property.formula) {
    for (const Expression* condition : conditions_in(*property.formula)) {
      all.operands.push_back(*condition);
    }
  }
  return names_in(all);
}

std::size_t property_terms(const Property& property) {
  if (!property.formula) {
    return term_count(property.p) + term_count(property.q);
  }
  std::size_t terms = 0;
  for (const Expression* condition : conditions_in(*property.formula)) {
    terms += term_count(*condition) + 1;
  }
  return terms;
}

Formula formula_of(const Property& property) {
  if (property.formula) {
    return *property.formula;
  }
  return property.form == Property::Form::leads_to
             ? leads_to({.condition = property.p}, {.condition = property.q}, property.within)
             : quantified(property.form, {.condition = property.p});
}

}  // namespace tandem
