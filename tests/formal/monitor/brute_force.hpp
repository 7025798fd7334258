// Signal temporal logic straight from its definitions, on signals that change at whole seconds, and
// random formulas and signals to try it on.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <random>

#include "model/system/formula.hpp"

namespace tandem::brute_force {

constexpr double inf = HUGE_VAL;

/// x and y hold their values, and e and f are events. A cell is a whole second, 2n, or the open
/// interval after it, 2n + 1.
struct Trace {
  std::vector<std::map<std::string, double>> seconds;

  double at(const std::string& name, int cell) const {
    return cell % 2 == 1 && (name == "e" || name == "f") ? 0 : seconds[cell / 2].at(name);
  }
};

/// What a margin, or a truth of +-inf, may still turn out to be.
struct Range {
  double low = -inf;
  double high = inf;

  bool is_known() const { return low == high; }
  Range operator!() const { return {-high, -low}; }
  Range operator&(Range b) const { return {std::min(low, b.low), std::min(high, b.high)}; }
  Range operator|(Range b) const { return {std::max(low, b.low), std::max(high, b.high)}; }
};
constexpr Range yes{inf, inf};
constexpr Range no{-inf, -inf};

/// Of the first `cells` cells. Times are in eighths of a second: a formula is evaluated in the
/// middle of an interval, looks at quarters from there, and at eighths between those.
struct Evaluator {
  const Trace& trace;
  int cells = 0;
  bool is_end = false;
  bool measures = false;

  using Values = std::vector<Range>;
  using enum Formula::Kind;

  static int cell_of(int time) { return time / 8 * 2 + (time % 8 != 0 ? 1 : 0); }
  Range at(const Values& values, int time) const {
    return cell_of(time) < cells ? values[cell_of(time)] : Range{};
  }

  Range of_condition(const Expression& e, int cell) const {
    const auto part = [&](std::size_t i) { return of_condition(e.operands[i], cell); };
    const auto number = [&](const Expression& term) {
      return evaluate(term, [&](const std::string& name) { return trace.at(name, cell); });
    };
    if (is_logical(e.op)) {
      return e.op == Op::logical_not   ? !part(0)
             : e.op == Op::logical_and ? part(0) & part(1)
             : e.op == Op::logical_or  ? part(0) | part(1)
                                       : (!part(0)) | part(1);
    }
    if (!measures || !is_comparison(e.op)) {
      return number(e) != 0 ? yes : no;
    }
    const double above = number(e.operands[0]) - number(e.operands[1]);
    const double margin = e.op == Op::equal                            ? -std::abs(above)
                          : e.op == Op::less || e.op == Op::less_equal ? -above
                                                                       : above;
    return {margin, margin};
  }

  /// `right` holds at some time of the window, and `left` from `time` up to just before that.
  Range search(const Formula& formula, const Values& left, const Values& right, int time) const {
    const Formula::Kind kind = formula.kind;
    const int step = kind == historically || kind == once || kind == since ? -1 : 1;
    const bool stops_at_end = is_end && kind == always && !formula.window.to;
    const int from = 8 * static_cast<int>(formula.window.from.seconds());
    const int to = formula.window.to ? 8 * static_cast<int>(formula.window.to->seconds())
                                     : from + 4 * cells + 8;
    Range found = no;
    Range so_far = yes;
    for (int ahead = 0; ahead <= to && time + step * ahead >= 0; ++ahead) {
      const int then = time + step * ahead;
      if (stops_at_end && ahead > from && cell_of(then) >= cells) {
        break;
      }
      if (ahead >= from && ahead % 2 == 0) {
        found = found | (so_far & at(right, then));
      }
      so_far = left.empty() ? yes : so_far & at(left, then);
    }
    return found;
  }

  /// It waits until its operand is known from the start to just after the instant.
  Range edge(const Values& p, int cell) const {
    const int after = is_end ? std::min(cell | 1, cells - 1) : cell | 1;
    if (after >= cells ||
        !std::all_of(p.data(), &p[after] + 1, [](Range r) { return r.is_known(); })) {
      return {};
    }
    return cell % 2 == 1 ? no : ((!p[std::max(cell - 1, 0)]) & p[cell]) | ((!p[cell]) & p[after]);
  }

  Values of(const Formula& formula) const {
    const Formula::Kind kind = formula.kind;
    const bool is_edge = kind == rise || kind == fall;
    const Evaluator below{trace, cells, is_end, measures && !is_edge};
    Values a = formula.operands.empty() ? Values() : below.of(formula.operands[0]);
    const Values b = formula.operands.size() < 2 ? Values() : below.of(formula.operands[1]);
    if (kind == negation || kind == implication || kind == always || kind == historically ||
        kind == fall) {
      std::ranges::transform(a, a.begin(), [](Range r) { return !r; });
    }
    Values result;
    for (int cell = 0; cell < cells; ++cell) {
      result.push_back(kind == condition     ? of_condition(formula.condition, cell)
                       : kind == negation    ? a[cell]
                       : kind == conjunction ? a[cell] & b[cell]
                       : kind == disjunction || kind == implication ? a[cell] | b[cell]
                       : is_edge                                    ? edge(a, cell)
                       : kind == until || kind == since     ? search(formula, a, b, 4 * cell)
                       : kind == eventually || kind == once ? search(formula, {}, a, 4 * cell)
                                                            : !search(formula, {}, a, 4 * cell));
    }
    return result;
  }
};

class Generator {
 public:
  explicit Generator(unsigned seed) : random_(seed) {}

  int below(int limit) { return static_cast<int>(random_() % static_cast<unsigned>(limit)); }

  Trace trace(int last_second) {
    Trace trace;
    std::map<std::string, double> values{{"x", below(7) - 3}, {"y", below(7) - 3}};
    const int calm = 2 + below(5);
    for (int second = 0; second <= last_second; ++second) {
      for (const char* name : {"x", "y"}) {
        values[name] = below(calm) == 0 ? below(7) - 3 : values[name];
      }
      for (const char* name : {"e", "f"}) {
        values[name] = below(calm + 1) == 0 ? 1 : 0;
      }
      trace.seconds.push_back(values);
    }
    return trace;
  }

  std::string formula(int depth) {
    if (depth == 0) {
      return pick({"x > 0", "x <= 1", "y >= -2", "x < y", "x == 1", "y < 3", "e", "!e", "f", "!f"});
    }
    const int choice = below(10);
    const std::string a = "(" + formula(depth - 1) + ")";
    if (choice < 4) {
      const std::string word = pick({"always", "eventually", "historically", "once"});
      return word + window() + " " + a;
    }
    if (choice == 4) {
      return pick({"not ", "rise", "fall"}) + a;
    }
    std::string word = choice < 8 ? pick({"&&", "||", "imply"}) : pick({"until", "since"});
    word += choice < 8 ? "" : window();
    const std::string b = "(" + formula(below(depth)) + ")";
    return below(2) == 0 ? a + word + b : b + word + a;
  }

 private:
  std::string pick(const std::vector<std::string>& words) {
    return words[below(static_cast<int>(words.size()))];
  }

  std::string window() {
    const int from = below(2) * below(4);
    const int kind = below(8);
    return kind < 2    ? ""
           : kind == 2 ? fmt::format("[{}, inf]", from)
                       : fmt::format("[{}, {}]", from, from + below(4));
  }

  std::mt19937 random_;
};

}  // namespace tandem::brute_force
