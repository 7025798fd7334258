// Equations as one graph of smooth operations, with equal subexpressions shared. Each comparison
// and each rounding becomes a mode: a leaf that stays frozen while the solver steps, and has a
// guard that tells when it must change.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "continuous/ode/compile/precise.hpp"
#include "model/expression/expression.hpp"

namespace tandem {

/// A node's operands, and a mode's guard, have lower numbers than the node itself.
using NodeId = std::uint32_t;

enum class Leaf : std::uint32_t { state, input, time, mode };

struct GraphNode {
  /// `number`, `name` for any other leaf, `choose` on a truth value, or a smooth operation.
  Op op = Op::number;
  std::array<NodeId, 3> operands{};  ///< of a `name`: its Leaf and its index

  bool is(Leaf leaf) const { return op == Op::name && operands[0] == static_cast<NodeId>(leaf); }
  std::uint32_t index() const { return operands[1]; }
  std::span<const NodeId> used() const {
    return {operands.data(), static_cast<std::size_t>(operand_count(op))};
  }
  bool operator==(const GraphNode&) const = default;
};

enum class ModeKind : std::uint32_t {
  positive,     ///< guard > 0
  nonnegative,  ///< guard >= 0
  zero,         ///< guard == 0
  floor,        ///< the guard rounded down
  /// 0 until the guard reaches zero. Then the width of the edge, a band that the solver cannot tell
  /// from zero, until the guard rises out of it. `out_of_domain` if it falls out of it.
  domain,
  cell,   ///< how many points of its table are at or below the guard
  entry,  ///< of its table, at the guard, which is a whole number made of other modes
};

using ModeTable = std::shared_ptr<const std::vector<double>>;

/// The value of a `cell` mode.
double cell_of(const std::vector<double>& points, double guard);

constexpr double out_of_domain = -1;

struct GraphMode {
  ModeKind kind;
  NodeId guard;
  NodeId node;  ///< the leaf that holds its value
  ModeTable table;
};

/// A smooth operation on numbers. Roots and inverse functions take an operand outside their domain
/// as its nearest edge: a solver's trial points stray there, and `domain` modes catch real faults.
double apply_smooth(Op op, double a, double b);

class Graph {
 public:
  using Names = std::function<NodeId(const std::string&)>;

  Graph();

  NodeId lower(const Expression& expression, const Names& names);
  NodeId constant(Precise value);
  NodeId constant(double value) { return constant(Precise(value)); }
  NodeId leaf(Leaf kind, std::size_t index);
  /// Any operation of the language. Constants are folded.
  NodeId operation(Op op, NodeId a, NodeId b = 0, NodeId c = 0);
  /// The operation as it stands, with no mode for any jump that it has.
  NodeId smooth(Op op, NodeId a, NodeId b = 0);
  NodeId mode(ModeKind kind, NodeId guard, const ModeTable& table = nullptr);
  /// 1 if the node is not zero, else 0.
  NodeId truth(NodeId node);

  std::size_t size() const { return nodes_.size(); }
  const GraphNode& operator[](NodeId node) const { return nodes_[node]; }
  bool is_constant(NodeId node) const { return nodes_[node].op == Op::number; }
  Precise value(NodeId constant) const { return constants_[nodes_[constant].index()]; }
  /// Each comes after those that its guard reads.
  const std::vector<GraphMode>& modes() const { return modes_; }

  static constexpr NodeId zero = 0;
  static constexpr NodeId one = 1;

 private:
  struct NodeHash {
    std::size_t operator()(const GraphNode& node) const;
  };

  NodeId intern(const GraphNode& node, bool boolean);
  NodeId choose(NodeId condition, NodeId then, NodeId otherwise);

  NodeId fold(Op op, Precise a, Precise b);
  NodeId power(NodeId base, NodeId exponent);
  NodeId toward_zero(NodeId node);
  NodeId angle(NodeId y, NodeId x);

  std::vector<GraphNode> nodes_;
  std::vector<bool> boolean_;
  std::vector<Precise> constants_;
  std::vector<GraphMode> modes_;
  std::unordered_map<ModeTable, NodeId> table_numbers_;
  /// Finds equal nodes. Constants are keyed by their bits, and modes by all that they have.
  std::unordered_map<GraphNode, NodeId, NodeHash> known_;
};

}  // namespace tandem
