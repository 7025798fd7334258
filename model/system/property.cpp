#include "model/system/property.hpp"

#include <algorithm>
#include <array>
#include <cctype>

#include "base/text.hpp"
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

void parse_formula(std::string_view text, Property& property) {
  const std::size_t arrow = text.find("-->");
  for (std::size_t i = 0; i < quantifiers.size(); ++i) {
    if (take_quantifier(text, quantifiers[i])) {
      if (arrow != std::string_view::npos) {
        throw InputError("'-->' takes no quantifier before it; write p --> q");
      }
      property.form = static_cast<Property::Form>(i);
      property.p = parse_expression(text);
      return;
    }
  }
  if (arrow == std::string_view::npos) {
    throw InputError(
        "a property is A[] p, E<> p, A<> p, E[] p, p --> q or p --> q within DURATION");
  }
  property.form = Property::Form::leads_to;
  property.p = parse_expression(trim(text.substr(0, arrow)));
  text.remove_prefix(arrow + 3);
  const std::size_t within = find_within(text);
  property.q = parse_expression(trim(text.substr(0, within)));
  if (within != std::string_view::npos) {
    property.within = Duration::parse(trim(text.substr(within + 6)));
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
  located(setting, [&] { parse_formula(formula, property); });
  return property;
}

std::string to_text(const Property& property) {
  if (property.form != Property::Form::leads_to) {
    return std::string(quantifiers[static_cast<std::size_t>(property.form)]) + " " +
           to_text(property.p);
  }
  return to_text(property.p) + " --> " + to_text(property.q) +
         (property.within ? " within " + property.within->text() : "");
}

}  // namespace tandem
