#include "model/system/transfer_function.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "base/text.hpp"
#include "model/expression/allowance.hpp"
#include "model/system/arrays.hpp"
#include "model/system/ode.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_transfer_order = 1000;

struct Coefficient {
  std::string text;  ///< empty for a plain zero, which makes no term
  double value = 0;  ///< with each range at its midpoint
  Interval range;
};

/// From the highest power down.
using Polynomial = std::vector<Coefficient>;

class TransferExpander {
 public:
  TransferExpander(Setting settings, Dynamics dynamics)
      : settings_(std::move(settings)), dynamics_(dynamics) {
    if (settings_.find("parameters") != nullptr) {
      parameters_ =
          read_ode({.settings = {"", Setting::Table{{expand_parameter_arrays(settings_)}}, {}}});
    }
    for (const std::string key : {"states", "derivatives", "outputs"}) {
      if (settings_.find(key) == nullptr) {
        settings_.put({key, Setting::Table{}, settings_.where()});
      }
    }
    for (const std::string_view key : {"parameters", "inputs", "states", "unknowns", "outputs"}) {
      for (const Setting& entry : settings_.entries_at(key)) {
        taken_.insert(array_name(entry.key()));
      }
    }
  }

  Setting expand() {
    const Setting transfers = settings_.at("transfer");
    settings_.erase("transfer");
    for (const Setting& transfer : transfers.entries()) {
      read(transfer);
    }
    return std::move(settings_);
  }

 private:
  void read(const Setting& transfer) {
    if (!transfer.is_table()) {
      transfer.fail("write transfer.NAME = { input = \"u\", num = [1], den = [2, 1] }");
    }
    transfer.allow_only({"input", "num", "den"});
    for (const std::string& name : {transfer.key_as_name(), transfer.key() + "_state"}) {
      if (!taken_.insert(name).second) {
        transfer.fail("the name " + in_quotes(name) + " is already taken; choose another");
      }
    }
    Polynomial num = polynomial(transfer.at("num"));
    const Polynomial den = polynomial(transfer.at("den"));
    if (den.empty() || (den[0].range.lo <= 0 && den[0].range.hi >= 0)) {
      transfer.at("den").fail("the coefficient of the highest power must not be zero");
    }
    if (num.size() > den.size()) {
      transfer.fail(dynamics_ == Dynamics::continuous
                        ? "num has a higher degree than den, so the output would need derivatives "
                          "of the input; add a fast pole for each degree too many"
                        : "num has a higher degree than den, so the output would need later "
                          "samples; for powers of 1/z, pad the shorter list with zeros at its end");
    }
    num.insert(num.begin(), den.size() - num.size(), Coefficient{});
    write(transfer, input_text(transfer.at("input")), num, den);
  }

  /// It stays text, since it may have indices and functions that only later stages know.
  static std::string input_text(const Setting& input) {
    const std::string text = input.is_string() ? input.as_string() : to_text(input.as_expression());
    int depth = 0;
    const bool closes_early = std::ranges::any_of(text, [&](char c) {
      depth += c == '(' ? 1 : c == ')' ? -1 : 0;
      return depth < 0;
    });
    if (closes_early || depth != 0 || trim(text).empty()) {
      input.fail("expected one expression, whose brackets match");
    }
    return "(" + text + ")";
  }

  Polynomial polynomial(const Setting& list) const {
    if (list.items().empty() || list.items().size() > max_transfer_order + 1) {
      list.fail("expected at least one coefficient, and a degree of no more than " +
                limit_text(max_transfer_order));
    }
    Polynomial result;
    for (const Setting& item : list.items()) {
      if (Coefficient next = coefficient(item); !result.empty() || !next.text.empty()) {
        result.push_back(std::move(next));
      }
    }
    return result;
  }

  Coefficient coefficient(const Setting& item) const {
    const Expression expression = item.as_expression();
    const auto parameter = [&](const std::string& name) -> const OdeValue& {
      const auto found = parameters_.symbols.find(name);
      if (found == parameters_.symbols.end() || found->second.role != OdeSymbol::Role::parameter) {
        item.fail("a coefficient may use only parameters, and " + in_quotes(name) + " is none");
      }
      return parameters_.parameters[found->second.index];
    };
    std::ranges::for_each(names_in(expression), parameter);
    const double value = evaluate(expression, [&](const auto& n) { return parameter(n).value; });
    if (!std::isfinite(value)) {
      item.fail(in_quotes(to_text(expression)) + " has no finite value");
    }
    const bool is_zero = expression.op == Op::number && value == 0;
    return {is_zero ? "" : "(" + to_text(expression) + ")", value,
            hull(value, enclose(expression, [&](const auto& n) { return parameter(n).range; }))};
  }

  /// In s, state k + 1 of the plain form is about den[k] / den[0] times the output, which may be
  /// 1e20 or 1e-20. Each is divided by a power of two near that, so that one `atol` or `quantum`
  /// suits them all. Returns the exponents.
  std::vector<int> scales(const Polynomial& den) const {
    std::vector<int> exponents(den.size(), 0);
    const auto size = [&](std::size_t k) {
      return std::log2(std::abs(den[k].value)) - std::log2(std::abs(den[0].value));
    };
    std::size_t last = den.size() - 1;
    while (den[last].value == 0) {
      --last;
    }
    // The geometric mean of the poles that are not zero stands in for a small coefficient.
    const double pole = last > 0 ? size(last) / static_cast<double>(last) : 0;
    for (std::size_t k = 1; k < den.size() && dynamics_ == Dynamics::continuous; ++k) {
      exponents[k] =
          static_cast<int>(std::lround(std::max(size(k), pole * static_cast<double>(k))));
    }
    return exponents;
  }

  static std::string times_power_of_two(const std::string& text, int exponent) {
    return exponent == 0 ? text
                         : fmt::format("{} {} {}", text, exponent > 0 ? '*' : '/',
                                       std::ldexp(1.0, std::abs(exponent)));
  }

  /// With a = den / den[0] and b = num / den[0]:
  /// y = x[1] + b[0] u, and x[k]' = x[k + 1] - a[k] x[1] + (b[k] - a[k] b[0]) u.
  void write(const Setting& transfer, const std::string& input, const Polynomial& num,
             const Polynomial& den) {
    const auto state = [&](std::size_t k) {
      return fmt::format("{}_state[{}]", transfer.key(), k);
    };
    const auto add = [&](std::string_view table, const std::string& key, const std::string& text) {
      bytes_.spend(text.size(), transfer.where());
      settings_.find(table)->entries().emplace_back(key, text, transfer.where());
    };
    const std::string over = den[0].text == "(1)" ? "" : " / " + den[0].text;
    const std::string direct = num[0].text.empty() ? "" : num[0].text + over;
    const std::size_t order = den.size() - 1;
    const std::vector<int> scale = scales(den);
    for (std::size_t k = 1; k <= order; ++k) {
      if (std::abs(scale[k]) > std::numeric_limits<double>::max_exponent / 4) {
        transfer.fail("the coefficients span too many orders of magnitude; split it in factors");
      }
      const auto scaled = [&](const std::string& factor) {
        return times_power_of_two("(" + factor + ")" + over, -scale[k - 1]);
      };
      std::string text =
          k < order ? times_power_of_two(state(k + 1), scale[k] - scale[k - 1]) : "0";
      std::string gain = num[k].text;
      if (!den[k].text.empty()) {
        text += fmt::format(" - {} * {}", scaled(den[k].text), state(1));
        gain += direct.empty() ? "" : fmt::format(" - {} * {}", den[k].text, direct);
      }
      text += gain.empty() ? "" : fmt::format(" + {} * {}", scaled(gain), input);
      settings_.find("states")->entries().emplace_back(state(k), 0.0, transfer.where());
      add("derivatives", state(k), text);
    }
    const std::string through = direct.empty() ? "" : fmt::format(" + {} * {}", direct, input);
    add("outputs", transfer.key(), (order > 0 ? state(1) : "0") + through);
  }

  Setting settings_;
  Dynamics dynamics_;
  OdeModel parameters_;
  std::unordered_set<std::string> taken_;
  Allowance bytes_{"written out, the transfer functions have", 16'000'000, "bytes"};
};

}  // namespace

Setting expand_transfer_functions(Setting settings, Dynamics dynamics) {
  return TransferExpander(std::move(settings), dynamics).expand();
}

}  // namespace tandem
