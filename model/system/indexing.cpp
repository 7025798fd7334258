#include "model/system/indexing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <span>

#include "base/text.hpp"

namespace tandem {
namespace {

constexpr double max_index = 1e9;

bool is_name_character(unsigned char c) {
  return std::isalnum(c) != 0 || c == '_';
}

int bracket_step(char c) {
  return c == '(' || c == '[' ? 1 : c == ')' || c == ']' ? -1 : 0;
}

/// The first place of `token` that no bracket encloses.
std::size_t find_outside_brackets(std::string_view text, std::string_view token) {
  int depth = 0;
  for (std::size_t at = 0; at < text.size(); depth += bracket_step(text[at++])) {
    if (depth == 0 && text.substr(at).starts_with(token)) {
      return at;
    }
  }
  return std::string_view::npos;
}

/// Takes a bracket and its partner from the front of `text`, and returns what is between them.
std::string_view take_brackets(std::string_view& text) {
  const std::string_view close = text[0] == '(' ? ")" : "]";
  const std::size_t length = find_outside_brackets(text.substr(1), close);
  if (length == std::string_view::npos) {
    throw InputError(fmt::format("expected '{}' to close {}", close, in_quotes(text)));
  }
  const std::string_view inside = text.substr(1, length);
  text.remove_prefix(length + 2);
  return inside;
}

/// By halves, so that many terms make a shallow tree.
std::string reduction_text(const std::string& function, std::span<const std::string> terms) {
  if (terms.size() == 1) {
    return "(" + terms.front() + ")";
  }
  const std::string left = reduction_text(function, terms.first(terms.size() / 2));
  const std::string right = reduction_text(function, terms.subspan(terms.size() / 2));
  return function == "sum" ? fmt::format("({} + {})", left, right)
                           : fmt::format("{}({}, {})", function, left, right);
}

}  // namespace

std::vector<std::string_view> split_arguments(std::string_view text) {
  std::vector<std::string_view> parts;
  for (std::size_t comma = 0; comma != std::string_view::npos;) {
    comma = find_outside_brackets(text, ",");
    parts.push_back(trim(text.substr(0, comma)));
    text.remove_prefix(comma == std::string_view::npos ? 0 : comma + 1);
  }
  return parts;
}

std::string element_name(std::string_view array, const std::vector<std::int64_t>& indices) {
  return fmt::format("{}[{}]", array, fmt::join(indices, ","));
}

std::string Indexer::expand(std::string_view text, const Bindings& bindings) {
  if (++nesting_ > max_expression_nesting) {
    throw InputError("the expression is nested deeper than " + limit_text(max_expression_nesting));
  }
  bytes_.spend(text.size(), {});
  std::string result;
  while (!text.empty()) {
    const std::string word(text.begin(), std::ranges::find_if_not(text, is_name_character));
    if (word.empty()) {
      result += text[0];
      text.remove_prefix(1);
      continue;
    }
    terms_.spend(1, {});
    text.remove_prefix(word.size());
    const std::string_view after =
        text.substr(std::min(text.find_first_not_of(" \t\n"), text.size()));
    const auto bound = std::ranges::find(bindings, word, &Bindings::value_type::first);
    if (after.starts_with('[')) {
      result += element(word, take_brackets(text = after), bindings);
    } else if (after.starts_with('(') &&
               (word == "if" || word == "sum" || word == "min" || word == "max")) {
      result += call(word, take_brackets(text = after), bindings);
    } else if (bound != bindings.end()) {
      result += fmt::format("({})", bound->second);
    } else if (!after.starts_with('(') && scope_.elements(word) != nullptr) {
      throw InputError(fmt::format("{0} is an array; write an element, as {1}, or sum({2})",
                                   in_quotes(word), scope_.elements(word)->front(), word));
    } else {
      result += word;
    }
  }
  --nesting_;
  return result;
}

/// Nothing if it is no constant.
std::optional<double> Indexer::value(const std::string& expanded) {
  const Expression expression = parse_expression(expanded);
  for (const std::string& name : names_in(expression)) {
    if (!scope_.constant(name)) {
      return std::nullopt;
    }
  }
  return evaluate(expression, [this](const std::string& name) { return *scope_.constant(name); });
}

std::int64_t Indexer::index(std::string_view text, const Bindings& bindings) {
  const std::optional<double> number = value(expand(text, bindings));
  if (!number) {
    throw InputError("the index " + in_quotes(trim(text)) +
                     " may use only numbers, parameters that have one value, and the indices that "
                     "the key or a sum names");
  }
  // A quotient such as 0.3 / 0.1 is whole but for its rounding.
  if (!(std::abs(*number - std::round(*number)) <= 1e-12 * std::abs(*number))) {
    throw InputError(fmt::format("the index {} is {}, which is no whole number; use floor",
                                 in_quotes(trim(text)), *number));
  }
  if (std::abs(*number) > max_index) {
    throw InputError(fmt::format("the index {} is past {}", in_quotes(trim(text)),
                                 limit_text(static_cast<std::size_t>(max_index))));
  }
  return std::llround(*number);
}

void Indexer::check_index_name(const std::string& name, const Bindings& bindings) const {
  if (!is_valid_name(name) || name == "t" || name == "pi" || scope_.is_declared(name) ||
      std::ranges::count(bindings, name, &Bindings::value_type::first) > 0) {
    throw InputError(in_quotes(name) +
                     " cannot name an index; choose a name that nothing else has");
  }
}

std::optional<IndexRange> Indexer::range(std::string_view text, const Bindings& bindings) {
  const std::size_t dots = find_outside_brackets(text, "..");
  if (dots == std::string_view::npos) {
    return std::nullopt;
  }
  IndexRange result;
  std::string_view first = text.substr(0, dots);
  if (const std::size_t equals = find_outside_brackets(first, "="); equals < dots) {
    result.name = trim(first.substr(0, equals));
    check_index_name(result.name, bindings);
    first.remove_prefix(equals + 1);
  }
  result.first = index(first, bindings);
  result.last = index(text.substr(dots + 2), bindings);
  return result;
}

std::string Indexer::element(const std::string& array, std::string_view indices,
                             const Bindings& bindings) {
  std::vector<std::int64_t> values;
  for (const std::string_view part : split_arguments(indices)) {
    if (find_outside_brackets(part, "..") != std::string_view::npos) {
      throw InputError(
          fmt::format("an expression takes one element at a time; write "
                      "sum(j = 1..n, {}[j])",
                      array));
    }
    values.push_back(index(part, bindings));
  }
  std::string name = element_name(array, values);
  scope_.check_element(array, name);
  return name;
}

/// Of "sum(T)" or "sum(j = 1..n, T[j])". Nothing for a call of another form.
std::optional<std::vector<std::string>> Indexer::reduced_terms(
    const std::vector<std::string_view>& arguments, const Bindings& bindings) {
  if (arguments.size() == 1) {
    const std::vector<std::string>* elements = scope_.elements(std::string(arguments[0]));
    terms_.spend(elements != nullptr ? elements->size() : 0, {});
    bytes_.spend(elements != nullptr ? elements->size() * elements->back().size() : 0, {});
    return elements != nullptr ? std::optional(*elements) : std::nullopt;
  }
  const std::optional<IndexRange> over = range(arguments[0], bindings);
  if (!over) {
    return std::nullopt;
  }
  if (over->name.empty() || arguments.size() != 2) {
    throw InputError("write a range and then one expression, as in sum(j = 1..n, T[j])");
  }
  terms_.spend(over->size(), {});
  Bindings inner = bindings;
  inner.emplace_back(over->name, over->first);
  std::vector<std::string> terms;
  for (; inner.back().second <= over->last; ++inner.back().second) {
    terms.push_back(expand(arguments[1], inner));
  }
  return terms;
}

std::string Indexer::call(const std::string& function, std::string_view inside,
                          const Bindings& bindings) {
  const std::vector<std::string_view> arguments = split_arguments(inside);
  if (function != "if") {
    const std::optional<std::vector<std::string>> terms = reduced_terms(arguments, bindings);
    if (terms && terms->empty() && function != "sum") {
      throw InputError("the range of " + function + " is empty");
    }
    return !terms           ? function + "(" + expand(inside, bindings) + ")"
           : terms->empty() ? "0"
                            : reduction_text(function, *terms);
  }
  if (arguments.size() != 3 || bindings.empty()) {
    return "if(" + expand(inside, bindings) + ")";
  }
  // Where the indices decide, the other branch may name an element that does not exist.
  const std::string condition = expand(arguments[0], bindings);
  std::optional<double> decided;
  try {
    decided = value(condition);
  } catch (const InputError&) {
    // It may call a function of the component's own. The reader of the equations judges it.
    decided.reset();
  }
  return decided ? "(" + expand(arguments[*decided != 0 ? 1 : 2], bindings) + ")"
                 : fmt::format("if({}, {}, {})", condition, expand(arguments[1], bindings),
                               expand(arguments[2], bindings));
}

}  // namespace tandem
