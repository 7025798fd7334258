#include "continuous/ode/compile/graph.hpp"

#include <algorithm>
#include <bit>
#include <numbers>

namespace tandem {
namespace {

constexpr double max_unrolled_exponent = 64;
/// A difference of constants this much smaller than they are is rounding in Precise.
constexpr double precise_rounding = 1e-29;

}  // namespace

double apply_smooth(Op op, double a, double b) {
  if (op == Op::sqrt || (op == Op::power && b != std::floor(b))) {
    a = std::max(a, 0.0);
  } else if (op == Op::asin || op == Op::acos) {
    a = std::clamp(a, -1.0, 1.0);
  } else if (op == Op::acosh) {
    a = std::max(a, 1.0);
  }
  return tandem::apply(op, std::array{a, b});
}

double cell_of(const std::vector<double>& points, double guard) {
  return static_cast<double>(std::ranges::upper_bound(points, guard) - points.begin());
}

std::size_t Graph::NodeHash::operator()(const GraphNode& node) const {
  auto hash = static_cast<std::uint64_t>(node.op);
  for (const NodeId operand : node.operands) {
    hash = (hash ^ operand) * 0x9e3779b97f4a7c15U;
    hash ^= hash >> 29U;
  }
  return hash;
}

Graph::Graph() {
  constant(0.0);
  constant(1.0);
  boolean_ = {true, true};
}

NodeId Graph::intern(const GraphNode& node, bool boolean) {
  const auto [at, added] = known_.try_emplace(node, static_cast<NodeId>(nodes_.size()));
  if (added) {
    nodes_.push_back(node);
    boolean_.push_back(boolean);
  }
  return at->second;
}

NodeId Graph::constant(Precise value) {
  const auto bits = std::bit_cast<std::array<NodeId, 2>>(value.hi + 0.0);
  const auto rest = std::bit_cast<NodeId>(static_cast<float>(value.lo + 0.0));
  const std::size_t before = size();
  const NodeId id = intern({Op::number, {bits[0], bits[1], rest}}, false);
  if (size() > before) {
    nodes_[id].operands = {0, static_cast<NodeId>(constants_.size()), 0};
    constants_.push_back(value);
  }
  return id;
}

NodeId Graph::leaf(Leaf kind, std::size_t index) {
  return intern({Op::name, {static_cast<NodeId>(kind), static_cast<NodeId>(index), 0}}, false);
}

NodeId Graph::mode(ModeKind kind, NodeId guard, const ModeTable& table) {
  if (is_constant(guard) && !std::isnan(value(guard).hi)) {
    const Precise g = value(guard);
    const double nearest = std::round(g.hi);
    switch (kind) {
      case ModeKind::positive:
        return g.hi > 0 ? one : zero;
      case ModeKind::nonnegative:
        return g.hi >= 0 ? one : zero;
      case ModeKind::zero:
        return g.hi == 0 ? one : zero;
      case ModeKind::domain:
        return g.hi < 0 ? constant(out_of_domain) : zero;
      case ModeKind::cell:
        return constant(cell_of(*table, g.hi));
      case ModeKind::entry:
        return constant((*table)[static_cast<std::size_t>(nearest)]);
      case ModeKind::floor:
        return constant(g.minus(nearest) < -precise_rounding * std::fabs(g.hi) ? nearest - 1
                                                                               : nearest);
    }
  }
  const std::size_t before = size();
  const NodeId number = table_numbers_.try_emplace(table, table_numbers_.size()).first->second;
  const NodeId id = intern({Op::equal, {static_cast<NodeId>(kind), guard, number}},
                           kind != ModeKind::floor && table == nullptr);
  if (size() > before) {
    nodes_[id] = {Op::name, {static_cast<NodeId>(Leaf::mode), static_cast<NodeId>(modes_.size())}};
    modes_.push_back({kind, guard, id, table});
  }
  return id;
}

NodeId Graph::truth(NodeId node) {
  return boolean_[node] ? node : operation(Op::not_equal, node, zero);
}

NodeId Graph::choose(NodeId condition, NodeId then, NodeId otherwise) {
  condition = truth(condition);
  if (is_constant(condition) || then == otherwise) {
    return condition == zero ? otherwise : then;
  }
  return intern({Op::choose, {condition, then, otherwise}}, boolean_[then] && boolean_[otherwise]);
}

NodeId Graph::fold(Op op, Precise a, Precise b) {
  switch (op) {
    case Op::negate:
      return constant(-a);
    case Op::add: {
      const Precise sum = a + b;
      return std::fabs(sum.hi) < precise_rounding * std::fabs(a.hi) ? zero : constant(sum);
    }
    case Op::subtract:
      return fold(Op::add, a, -b);
    case Op::multiply:
      return constant(a * b);
    case Op::divide:
      return constant(a / b);
    default:
      return constant(tandem::apply(op, std::array{a.hi, b.hi}));
  }
}

NodeId Graph::smooth(Op op, NodeId a, NodeId b) {
  if (is_constant(a) && is_constant(b)) {
    return fold(op, value(a), value(b));
  }
  if ((op == Op::add || op == Op::multiply) && b < a) {
    std::swap(a, b);
  }
  if ((op == Op::subtract && b == zero) || (op == Op::divide && b == one) ||
      (op == Op::multiply && a == zero)) {
    return a;
  }
  if ((op == Op::add && a == zero) || (op == Op::multiply && a == one)) {
    return b;
  }
  return intern({op, {a, b, 0}}, false);
}

/// Whole powers become products, which are quicker and have a Taylor series at zero.
NodeId Graph::power(NodeId base, NodeId exponent) {
  const double n = is_constant(exponent) ? value(exponent).hi : 0.5;
  if (n != std::floor(n) || std::fabs(n) > max_unrolled_exponent) {
    return smooth(Op::power, base, exponent);
  }
  NodeId product = one;
  for (auto bits = static_cast<unsigned>(std::fabs(n)); bits != 0; bits >>= 1U) {
    product = (bits & 1U) != 0 ? smooth(Op::multiply, product, base) : product;
    base = bits > 1 ? smooth(Op::multiply, base, base) : base;
  }
  return n < 0 ? smooth(Op::divide, one, product) : product;
}

NodeId Graph::toward_zero(NodeId node) {
  const NodeId negative = operation(Op::less, node, zero);
  const NodeId upward = operation(Op::ceil, node);
  return choose(negative, upward, operation(Op::floor, node));
}

/// Left of the origin the angle is measured from the other side, so that its jump is a mode.
NodeId Graph::angle(NodeId y, NodeId x) {
  const NodeId left = operation(Op::less, x, zero);
  const NodeId below = operation(Op::less, y, zero);
  const NodeId half_turn = constant(std::numbers::pi);
  const NodeId offset = choose(below, smooth(Op::negate, half_turn), half_turn);
  const NodeId minus_y = smooth(Op::negate, y);
  const NodeId opposite =
      smooth(Op::add, smooth(Op::atan2, minus_y, smooth(Op::negate, x)), offset);
  return choose(left, opposite, smooth(Op::atan2, y, x));
}

NodeId Graph::operation(Op op, NodeId a, NodeId b, NodeId c) {
  switch (op) {
    case Op::less:
      return operation(Op::greater, b, a);
    case Op::less_equal:
      return operation(Op::greater_equal, b, a);
    case Op::greater:
      return mode(ModeKind::positive, smooth(Op::subtract, a, b));
    case Op::greater_equal:
      return mode(ModeKind::nonnegative, smooth(Op::subtract, a, b));
    case Op::equal:
      return mode(ModeKind::zero, smooth(Op::subtract, a, b));
    case Op::not_equal:
      return choose(operation(Op::equal, a, b), zero, one);
    case Op::logical_not:
      return choose(a, zero, one);
    case Op::logical_and:
      return choose(a, truth(b), zero);
    case Op::logical_or:
      return choose(a, one, truth(b));
    case Op::imply:
      return choose(a, truth(b), one);
    case Op::choose:
      return choose(a, b, c);
    case Op::abs:
      return operation(Op::max, a, smooth(Op::negate, a));
    case Op::sign:
      b = choose(operation(Op::less, a, zero), constant(-1.0), zero);
      return choose(operation(Op::greater, a, zero), one, b);
    case Op::min:
      return choose(operation(Op::less, b, a), b, a);
    case Op::max:
      return choose(operation(Op::greater, b, a), b, a);
    case Op::floor:
      return mode(ModeKind::floor, a);
    case Op::ceil:
      return smooth(Op::negate, mode(ModeKind::floor, smooth(Op::negate, a)));
    case Op::round:
      b = operation(Op::ceil, smooth(Op::subtract, a, constant(0.5)));
      c = operation(Op::floor, smooth(Op::add, a, constant(0.5)));
      return choose(operation(Op::less, a, zero), b, c);
    case Op::modulo:
      return smooth(Op::subtract, a,
                    smooth(Op::multiply, b, toward_zero(smooth(Op::divide, a, b))));
    case Op::power:
      return power(a, b);
    case Op::hypot:
      a = smooth(Op::multiply, a, a);
      return smooth(Op::sqrt, smooth(Op::add, a, smooth(Op::multiply, b, b)));
    case Op::atan2:
      return angle(a, b);
    default:
      return smooth(op, a, b);
  }
}

NodeId Graph::lower(const Expression& expression, const Names& names) {
  if (expression.operands.empty()) {
    return expression.op == Op::name ? names(expression.text)
                                     : constant(Precise::from_decimal(expression.value));
  }
  std::array<NodeId, 3> operands{};
  for (std::size_t i = 0; i < expression.operands.size(); ++i) {
    operands[i] = lower(expression.operands[i], names);
  }
  return operation(expression.op, operands[0], operands[1], operands[2]);
}

}  // namespace tandem
