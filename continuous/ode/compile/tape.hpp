// The part of a graph that some results need, as straight-line code. Independent operations of one
// kind stand together, so a large system runs as a few tight loops. A tape runs on any arithmetic:
// doubles, intervals, Taylor series or precise numbers.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "continuous/ode/compile/graph.hpp"

namespace tandem {

/// Its slots hold the leaves in the order below, and then the result of each operation in turn.
struct Tape {
  struct Batch {
    Op op;
    std::uint32_t count;
  };

  std::vector<std::uint32_t> states;
  std::vector<std::uint32_t> inputs;
  std::vector<std::uint32_t> modes;
  bool reads_time = false;
  std::vector<Precise> constants;

  std::vector<Batch> batches;
  std::vector<std::uint32_t> operands;  ///< slots: three for `choose`, else two for each operation
  std::vector<std::uint32_t> results;   ///< slots
  std::size_t slot_count = 0;

  bool uses_only(std::initializer_list<Op> ops) const {
    return std::ranges::all_of(
        batches, [&](const Batch& batch) { return std::ranges::count(ops, batch.op) > 0; });
  }
};

/// Records tapes from a graph, each in time proportional to its own length.
class TapeRecorder {
 public:
  explicit TapeRecorder(const Graph& graph) : graph_(graph) {}

  Tape record(std::span<const NodeId> results);
  Tape record(NodeId result) { return record(std::span(&result, 1)); }

 private:
  std::vector<NodeId> needed_by(std::span<const NodeId> results);

  const Graph& graph_;
  std::vector<std::uint32_t> scratch_;  ///< for each node; all zero between recordings
};

/// Runs tapes. `Arithmetic` has the type `Value`, and `constant(Precise)`, `is_true`, `add`,
/// `subtract`, `multiply`, `divide` and `function(op, a, b)`.
template <typename Arithmetic>
class TapePlayer {
 public:
  using Value = typename Arithmetic::Value;

  Arithmetic arithmetic;

  /// `leaf(kind, index)` gives each state, each input and the time; `modes[i].value` each mode.
  /// Returns the first result. All results last until the next call.
  template <typename Leaves, typename Modes>
  const Value& play(const Tape& tape, const Leaves& leaf, const Modes& modes) {
    if (slots_.size() <= tape.slot_count) {
      slots_.resize(tape.slot_count + 1);
    }
    Value* next = slots_.data();
    for (const std::uint32_t state : tape.states) {
      *next++ = leaf(Leaf::state, state);
    }
    for (const std::uint32_t input : tape.inputs) {
      *next++ = leaf(Leaf::input, input);
    }
    for (const std::uint32_t mode : tape.modes) {
      *next++ = arithmetic.constant(Precise(modes[mode].value));
    }
    if (tape.reads_time) {
      *next++ = leaf(Leaf::time, 0);
    }
    for (const Precise& constant : tape.constants) {
      *next++ = arithmetic.constant(constant);
    }
    compute(tape, next);
    return slots_[tape.results.empty() ? 0 : tape.results.front()];
  }

  const Value& result(const Tape& tape, std::size_t i) const { return slots_[tape.results[i]]; }

 private:
  void compute(const Tape& tape, Value* next) {
    const Value* slots = slots_.data();
    const std::uint32_t* at = tape.operands.data();
    for (const Tape::Batch& batch : tape.batches) {
      Value* const end = next + batch.count;
      const auto each = [&](auto operation) {
        for (; next != end; ++next, at += 2) {
          *next = operation(slots[at[0]], slots[at[1]]);
        }
      };
      switch (batch.op) {
        case Op::add:
          each([&](const Value& a, const Value& b) { return arithmetic.add(a, b); });
          break;
        case Op::subtract:
          each([&](const Value& a, const Value& b) { return arithmetic.subtract(a, b); });
          break;
        case Op::multiply:
          each([&](const Value& a, const Value& b) { return arithmetic.multiply(a, b); });
          break;
        case Op::divide:
          each([&](const Value& a, const Value& b) { return arithmetic.divide(a, b); });
          break;
        case Op::choose:
          for (; next != end; ++next, at += 3) {
            *next = slots[at[arithmetic.is_true(slots[at[0]]) ? 1 : 2]];
          }
          break;
        default:
          each([&](const Value& a, const Value& b) { return arithmetic.function(batch.op, a, b); });
      }
    }
  }

  std::vector<Value> slots_;
};

}  // namespace tandem
