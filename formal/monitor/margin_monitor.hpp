// The robustness of a formula, online, on conditions whose margins hold from one sample to the
// next. `||` is the larger margin and a window is a sliding maximum (Lemire's queue), so a sample
// takes constant time however wide the window. Each node works in the order of time.
#pragma once

#include <deque>
#include <limits>
#include <vector>

#include "formal/monitor/operator_graph.hpp"

namespace tandem::stl {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// A margin, and the position of the sample that it comes from.
struct DatedMargin {
  Position at = 0;
  double value = -infinity;
};

class MarginMonitor {
 public:
  /// The graph must outlive it.
  explicit MarginMonitor(const OperatorGraph& graph);

  /// Positions come in order for each condition, from 0. One below a `rise` must be infinite.
  void set(std::size_t condition, Position position, double margin) {
    std::vector<Segment>& segments = streams_[graph_->conditions()[condition]].segments;
    if (segments.empty() || segments.back().margin.value != margin) {
      segments.push_back({position, {position, margin}});
    }
  }
  /// All positions before `to` have been set.
  void advance(Position to);

  /// The least, or the most, that the margin can be, whatever follows the last `advance`. With
  /// `is_end`, the trace is complete.
  DatedMargin bound(bool most, bool is_end) const;
  /// The number of margins that it keeps.
  std::size_t size() const;

 private:
  /// It lasts up to the next one.
  struct Segment {
    Position start = 0;
    DatedMargin margin;
  };
  struct Candidate {
    Position expiry = 0;
    DatedMargin margin;
  };
  /// Where both operands are constant.
  struct Piece {
    Span span;
    DatedMargin a;
    DatedMargin b;
  };
  struct Stream {
    std::vector<Segment> segments;
    Position done = 0;  ///< the end of the last segment
    Position read = 0;  ///< how far it has taken in its operands
    Position lead = 0;  ///< a margin comes from no earlier than so long after its position
    /// `since`: its value so far. `rise`: its operand's. `until`: what the positions past those
    /// that are needed offer, with the least of the left operand there in `guard`.
    DatedMargin carried;
    DatedMargin guard{0, infinity};
    std::deque<Candidate> candidates;  ///< `some`: falling margins that the window has
    std::vector<Piece> pieces;         ///< `until`: those that are not final
    std::size_t pieces_left = 0;       ///< after the last try

    void emit(Position end, const DatedMargin& margin);
    void emit_window(Position end);
  };
  /// How a trace is closed: what stands for the margins after it, if not before.
  struct Ending {
    double later = 0;
    bool is_end = false;
  };
  class Reader;

  template <typename Action>
  void read(const Node& node, Stream& stream, Position to, Action action);
  void advance_some(const Node& node, Stream& stream, Position to, const Ending* ending);
  void advance_until(const Node& node, Stream& stream, Position to, const Ending* ending);
  void advance_rise(const Node& node, Stream& stream, Position to, const Ending* ending);
  void advance_node(std::size_t index, const Ending* ending);
  void forget();

  const OperatorGraph* graph_;
  std::vector<Stream> streams_;
  Position now_ = 0;
};

}  // namespace tandem::stl
