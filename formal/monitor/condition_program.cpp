#include "formal/monitor/condition_program.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>

#include "base/diagnostic.hpp"

namespace tandem::stl {
namespace {

bool is_choice_of_conditions(const Expression& expression) {
  return expression.op == Op::choose && is_boolean(expression);
}

double certainty_of(double truth) {
  constexpr double sure = std::numeric_limits<double>::infinity();
  return truth == 1 ? sure : truth == 0 ? -sure : 0;
}

/// Its sign is that of the truth, which a solver may have located between two samples.
double distance_of(Op op, double truth, double left, double right) {
  const double distance = op == Op::less || op == Op::less_equal         ? right - left
                          : op == Op::greater || op == Op::greater_equal ? left - right
                          : op == Op::equal                              ? -std::abs(left - right)
                                                                         : std::abs(left - right);
  if (std::isnan(distance) || truth == unknown_truth) {
    return certainty_of(truth);
  }
  return truth == 1 ? std::max(distance, 0.0) : std::min(distance, 0.0);
}

template <typename Function>
void combine(double* a, std::size_t count, Function function) {
  for (std::size_t i = 0; i < count; ++i) {
    a[i] = function(a[i], a[count + i]);
  }
}

/// The usual operations have loops of their own, which the compiler makes tight.
void apply_to_all(Op op, double* a, std::size_t count) {
  // clang-format off
  switch (op) {
    case Op::add: return combine(a, count, std::plus());
    case Op::subtract: return combine(a, count, std::minus());
    case Op::multiply: return combine(a, count, std::multiplies());
    case Op::less: return combine(a, count, std::less());
    case Op::less_equal: return combine(a, count, std::less_equal());
    case Op::greater: return combine(a, count, std::greater());
    case Op::greater_equal: return combine(a, count, std::greater_equal());
    case Op::not_equal: return combine(a, count, std::not_equal_to());
    case Op::negate: return combine(a, count, [](double x, double) { return -x; });
    case Op::abs: return combine(a, count, [](double x, double) { return std::abs(x); });
    default: break;
  }
  // clang-format on
  for (std::size_t i = 0; i < count; ++i) {
    a[i] = tandem::apply(op, std::array{a[i], a[count + i], a[2 * count + i]});
  }
}

}  // namespace

std::size_t RowLayout::column(std::size_t source) {
  const auto index = static_cast<std::size_t>(std::ranges::find(sources, source) - sources.begin());
  if (index == sources.size()) {
    sources.push_back(source);
  }
  return index;
}

bool RowLayout::varies(const Expression& expression) const {
  return std::ranges::any_of(names_in(expression), [&](auto& n) { return signal(n).varies(); });
}

/// Each method leaves its result at `top`.
class ConditionProgram::Compiler {
 public:
  explicit Compiler(RowLayout& layout) : layout_(layout) {}

  /// As a condition, an event is true while it fires, whatever it carries.
  void truth(const Expression& e, std::size_t top) {
    if (is_logical(e.op)) {
      connective(e, top, {Code::complement}, [&](std::size_t i) { truth(e.operands[i], top + i); });
      return;
    }
    if (e.op == Op::name && layout_.signal(e.text).kind == Signal::Kind::event) {
      emit({Code::load, {}, top, flag_column(e.text)});
      return;
    }
    number(e, top);
    if (!is_boolean(e)) {
      emit({Code::constant, {}, top + 1});
      emit({Code::apply, Op::not_equal, top});
    }
    for (const std::string& name : names_in(e)) {
      if (layout_.signal(name).may_be_unknown) {
        emit({Code::where_known, {}, top, value_column(name), unknown_truth});
      }
    }
  }

  void number(const Expression& e, std::size_t top) {
    if (e.op == Op::name) {
      emit({Code::load, {}, top, value_column(e.text)});
      unless_events_fire(e, top, 0);
    } else if (e.op == Op::number) {
      emit({Code::constant, {}, top, 0, e.value});
    } else if (is_logical(e.op)) {
      truth(e, top);
    } else {
      for (std::size_t i = 0; i < e.operands.size(); ++i) {
        e.op == Op::choose&& i == 0 ? truth(e.operands[i], top) : number(e.operands[i], top + i);
      }
      emit({Code::apply, e.op, top});
      if (is_comparison(e.op)) {
        finish_comparison(e, top);
      }
    }
  }

  void margin(const Expression& stated, const Expression& located, std::size_t top) {
    const auto operand = [&](std::size_t i) {
      margin(stated.operands[i], located.operands[i], top + i);
    };
    if ((is_logical(stated.op) || is_choice_of_conditions(stated)) && stated.op != located.op) {
      throw InputError("the stated formula is not the one that is judged");
    }
    if (is_logical(stated.op)) {
      connective(stated, top, {Code::apply, Op::negate}, operand);
    } else if (is_choice_of_conditions(stated)) {
      truth(located.operands[0], top);
      operand(1);
      operand(2);
      emit({Code::apply, Op::choose, top});
    } else if (truth(located, top); has_margin(stated, *layout_.signals)) {
      for (const std::size_t side : {0, 1}) {
        number(stated.operands[side], top + 1 + side);
        unless_events_fire(stated.operands[side], top + 1 + side, std::nan(""));
      }
      emit({Code::distance, stated.op, top});
    } else {
      emit({Code::certainty, {}, top});
    }
  }

  ConditionProgram program;

 private:
  void emit(const Instruction& instruction) {
    program.code_.push_back(instruction);
    program.depth_ = std::max(program.depth_, instruction.top + 3);
  }

  std::size_t flag_column(const std::string& name) {
    return layout_.column(flag_index(layout_.signals->slot_of.at(name)));
  }

  std::size_t value_column(const std::string& name) {
    const Slot slot = layout_.signals->slot_of.at(name);
    if (layout_.signal(name).varies() && std::ranges::count(layout_.varying, slot) == 0) {
      layout_.varying.push_back(slot);
      flag_column(name);
    }
    return layout_.column(value_index(slot));
  }

  template <typename Operand>
  void connective(const Expression& e, std::size_t top, Instruction negation, Operand operand) {
    negation.top = top;
    operand(0);
    if (e.op == Op::logical_not || e.op == Op::imply) {
      emit(negation);
    }
    if (e.op != Op::logical_not) {
      operand(1);
      emit({e.op == Op::logical_and ? Code::least : Code::most, {}, top});
    }
  }

  /// Replaces the top where some event that a number is computed from does not fire.
  void unless_events_fire(const Expression& e, std::size_t top, double replacement) {
    if (e.op == Op::name && layout_.signal(e.text).kind == Signal::Kind::event) {
      emit({Code::where, {}, top, flag_column(e.text), replacement});
    }
    for (std::size_t i = 0; !is_boolean(e) && i < e.operands.size(); ++i) {
      unless_events_fire(e.operands[i], top, replacement);
    }
  }

  void finish_comparison(const Expression& e, std::size_t top) {
    if ((e.op == Op::equal || e.op == Op::not_equal) && layout_.varies(e)) {
      const auto [entry, added] = layout_.crossing_columns.try_emplace(to_text(e), layout_.width());
      if (added) {
        layout_.sources.push_back(value_index(layout_.signals->list.size()));
      }
      emit({Code::where_not, {}, top, entry->second, e.op == Op::equal ? 1.0 : 0.0});
    }
    unless_events_fire(e.operands[0], top, 0);
    unless_events_fire(e.operands[1], top, 0);
  }

  RowLayout& layout_;
};

ConditionProgram ConditionProgram::truth(const Expression& condition, RowLayout& layout) {
  Compiler compiler(layout);
  compiler.truth(condition, 0);
  return std::move(compiler.program);
}

ConditionProgram ConditionProgram::number(const Expression& expression, RowLayout& layout) {
  Compiler compiler(layout);
  compiler.number(expression, 0);
  return std::move(compiler.program);
}

ConditionProgram ConditionProgram::margin(const Expression& stated, const Expression& located,
                                          RowLayout& layout) {
  Compiler compiler(layout);
  compiler.margin(stated, located, 0);
  return std::move(compiler.program);
}

bool ConditionProgram::has_margin(const Expression& stated, const Signals& signals) {
  if (is_logical(stated.op) || is_choice_of_conditions(stated)) {
    return std::ranges::any_of(stated.operands, [&](auto& e) { return has_margin(e, signals); });
  }
  return is_comparison(stated.op) && std::ranges::any_of(names_in(stated), [&](auto& name) {
           return signals.list[signals.slot_of.at(name)].kind != Signal::Kind::time;
         });
}

std::span<double> ConditionProgram::run(const double* rows, std::size_t width, std::size_t count,
                                        std::vector<double>& stack) const {
  stack.resize(std::max(stack.size(), depth_ * count));
  for (const Instruction& instruction : code_) {
    double* const a = stack.data() + instruction.top * count;
    const double number = instruction.number;
    const auto each = [&, column = rows + instruction.column](auto function) {
      for (std::size_t i = 0; i < count; ++i) {
        a[i] = function(a[i], column[i * width]);
      }
    };
    switch (instruction.code) {
      case Code::load:
        each([](double, double cell) { return cell; });
        break;
      case Code::constant:
        std::fill_n(a, count, number);
        break;
      case Code::apply:
        apply_to_all(instruction.op, a, count);
        break;
      case Code::least:
        combine(a, count, [](double x, double y) { return std::min(x, y); });
        break;
      case Code::most:
        combine(a, count, [](double x, double y) { return std::max(x, y); });
        break;
      case Code::complement:
        combine(a, count, [](double x, double) { return 1 - x; });
        break;
      case Code::where:
        each([=](double x, double cell) { return cell != 0 ? x : number; });
        break;
      case Code::where_not:
        each([=](double x, double cell) { return cell == 0 ? x : number; });
        break;
      case Code::where_known:
        each([=](double x, double cell) { return std::isnan(cell) ? number : x; });
        break;
      case Code::distance:
        for (std::size_t i = 0; i < count; ++i) {
          a[i] = distance_of(instruction.op, a[i], a[count + i], a[2 * count + i]);
        }
        break;
      case Code::certainty:
        combine(a, count, [](double x, double) { return certainty_of(x); });
        break;
    }
  }
  return std::span(stack).first(count);
}

}  // namespace tandem::stl
