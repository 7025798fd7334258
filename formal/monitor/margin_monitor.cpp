#include "formal/monitor/margin_monitor.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "formal/monitor/time_set.hpp"

namespace tandem::stl {
namespace {

// Of two equal margins, the first counts.
const DatedMargin& larger(const DatedMargin& a, const DatedMargin& b) {
  return b.value > a.value ? b : a;
}
const DatedMargin& smaller(const DatedMargin& a, const DatedMargin& b) {
  return b.value < a.value ? b : a;
}

bool is_same(const DatedMargin& a, const DatedMargin& b) {
  return a.value == b.value && (a.at == b.at || std::isinf(a.value));
}

}  // namespace

/// Goes through the segments of an operand.
class MarginMonitor::Reader {
 public:
  Reader(const Stream& stream, bool negated, Position from)
      : next_(std::ranges::upper_bound(stream.segments, from, {}, &Segment::start)),
        end_(stream.segments.end()),
        lead_(stream.lead),
        sign_(negated ? -1 : 1) {}

  Position end() const { return next_ == end_ ? forever : next_->start; }
  /// A sample that holds for long counts from where it first matters.
  DatedMargin at(Position position) const {
    const DatedMargin& margin = next_[-1].margin;
    return {std::max(margin.at, position + lead_), sign_ * margin.value};
  }
  void move_to(Position position) { next_ += end() == position ? 1 : 0; }

 private:
  std::vector<Segment>::const_iterator next_;
  std::vector<Segment>::const_iterator end_;
  Position lead_;
  double sign_;
};

void MarginMonitor::Stream::emit(Position end, const DatedMargin& margin) {
  if (end > done) {
    if (segments.empty() || !is_same(segments.back().margin, margin)) {
      segments.push_back({done, margin});
    }
    done = end;
  }
}

void MarginMonitor::Stream::emit_window(Position end) {
  while (done < end) {
    while (!candidates.empty() && candidates.front().expiry <= done) {
      candidates.pop_front();
    }
    if (candidates.empty()) {
      emit(end, {});
    } else {
      emit(std::min(end, candidates.front().expiry), candidates.front().margin);
    }
  }
}

MarginMonitor::MarginMonitor(const OperatorGraph& graph)
    : graph_(&graph), streams_(graph.nodes().size()) {
  for (std::size_t i = 0; i < streams_.size(); ++i) {
    const Node& node = graph.nodes()[i];
    Stream& stream = streams_[i];
    stream.done = node.need.start;
    stream.read = node.need.empty() ? forever : node.operand_need(node.need).start;
    for (std::size_t k = 0; k < node.operand_count(); ++k) {
      const Position lead = streams_[node.operand(k).node].lead + node.first.shift;
      stream.lead = k == 0 ? lead : std::min(stream.lead, lead);
    }
    stream.lead =
        node.kind == Node::Kind::since ? -forever : std::clamp(stream.lead, -forever, forever);
  }
}

/// Calls `action` with each piece of the operands from where the stream has read to, up to `to`.
template <typename Action>
void MarginMonitor::read(const Node& node, Stream& stream, Position to, Action action) {
  Position start = stream.read;
  if (start >= to) {
    return;
  }
  Reader a(streams_[node.a.node], node.a.negated, start);
  if (node.operand_count() == 1) {
    for (Position end = 0; start < to; a.move_to(start = end)) {
      end = std::min(a.end(), to);
      action(Piece{{start, end}, a.at(start)});
    }
  } else {
    Reader b(streams_[node.b.node], node.b.negated, start);
    for (Position end = 0; start < to; a.move_to(start = end), b.move_to(end)) {
      end = std::min({a.end(), b.end(), to});
      action(Piece{{start, end}, a.at(start), b.at(start)});
    }
  }
  stream.read = to;
}

void MarginMonitor::advance_some(const Node& node, Stream& stream, Position to,
                                 const Ending* ending) {
  std::deque<Candidate>& candidates = stream.candidates;
  const auto take = [&](const Piece& piece) {
    stream.emit_window(std::min(node.last.first_reaching(piece.span.start), node.need.end));
    while (!candidates.empty() && candidates.back().margin.value < piece.a.value) {
      candidates.pop_back();
    }
    const Position expiry = std::min(node.first.first_reaching(piece.span.end), node.need.end);
    if (!candidates.empty() && is_same(candidates.back().margin, piece.a)) {
      candidates.back().expiry = expiry;
    } else if (candidates.empty() || candidates.back().expiry < expiry) {
      candidates.push_back({expiry, piece.a});
    }
  };
  read(node, stream, to, take);
  stream.emit_window(std::min(node.last.first_reaching(stream.read), node.need.end));
  if (ending != nullptr && ending->is_end && node.ends_with_trace) {
    stream.emit_window(std::min(node.first.first_reaching(now_), node.need.end));
  } else if (ending != nullptr && stream.done < std::min(now_, node.need.end)) {
    take({{now_, forever}, {now_, ending->later}});
    stream.emit_window(std::min(now_, node.need.end));
  }
}

/// Goes backward over the pieces, once with the least and once with the most that can follow them.
/// A piece is final where the two agree, or once the end of its window has been read.
void MarginMonitor::advance_until(const Node& node, Stream& stream, Position to,
                                  const Ending* ending) {
  std::vector<Piece>& pieces = stream.pieces;
  read(node, stream, std::min(to, node.need.end), [&](auto piece) { pieces.push_back(piece); });
  read(node, stream, to, [&](const Piece& piece) {
    const DatedMargin offer = is_gap(piece.span.start) ? smaller(piece.b, piece.a) : piece.b;
    stream.carried = larger(stream.carried, smaller(offer, stream.guard));
    stream.guard = smaller(stream.guard, piece.a);
  });
  if (ending == nullptr && pieces.size() <= 2 * stream.pieces_left) {
    return;
  }
  const auto followed_by = [&](double later) {
    return larger(stream.carried, smaller(stream.guard, {now_, later}));
  };
  DatedMargin least = followed_by(ending != nullptr ? ending->later : -infinity);
  double most = followed_by(ending != nullptr ? ending->later : infinity).value;
  Position final = node.last.first_reaching(stream.read);
  std::vector<DatedMargin> values(pieces.size());
  for (std::size_t i = pieces.size(); i-- > 0;) {
    const auto& [span, a, b] = pieces[i];
    least = values[i] = larger(b, smaller(a, least));
    most = std::max(b.value, std::min(a.value, most));
    final = least.value == most ? std::max(final, span.end) : final;
    if (is_gap(span.start)) {
      least = smaller(least, a);
      most = std::min(most, a.value);
    }
  }
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    stream.emit(std::min(final, pieces[i].span.end), values[i]);
  }
  std::erase_if(pieces, [&](const Piece& piece) { return piece.span.end <= final; });
  stream.pieces_left = pieces.size();
}

/// Its operand is infinite, or else 0 for unknown, which only the closing of a trace brings.
void MarginMonitor::advance_rise(const Node& node, Stream& stream, Position to,
                                 const Ending* ending) {
  const std::vector<Segment>& segments = streams_[node.a.node].segments;
  const auto unknown = std::ranges::find(segments, 0, [](auto& s) { return s.margin.value; });
  to = unknown == segments.end() ? to : std::min(to, unknown->start);
  to = ending != nullptr && ending->is_end && to == now_ ? to : instant_of(to);
  Spans edges;
  read(node, stream, to, [&](const Piece& piece) {
    if (piece.span.start > 0 && piece.a.value > stream.carried.value) {
      append(edges, edge_span(piece.span.start));
    }
    stream.carried = piece.a;
  });
  for (const Span& edge : edges) {
    stream.emit(edge.start, {});
    stream.emit(edge.end, {edge.start, infinity});
  }
  stream.emit(to, {});
}

void MarginMonitor::advance_node(std::size_t index, const Ending* ending) {
  const Node& node = graph_->nodes()[index];
  Stream& stream = streams_[index];
  Position to = std::min(now_, node.operand_need(node.need).end);
  for (std::size_t k = 0; k < node.operand_count(); ++k) {
    to = std::min(to, streams_[node.operand(k).node].done);
  }
  if (node.kind == Node::Kind::condition) {
    stream.done = now_;
  } else if (node.kind == Node::Kind::either) {
    read(node, stream, to, [&](const Piece& p) { stream.emit(p.span.end, larger(p.a, p.b)); });
  } else if (node.kind == Node::Kind::some) {
    advance_some(node, stream, to, ending);
  } else if (node.kind == Node::Kind::until) {
    advance_until(node, stream, to, ending);
  } else if (node.kind == Node::Kind::since) {
    read(node, stream, to, [&](const Piece& piece) {
      const DatedMargin value = larger(piece.b, smaller(stream.carried, piece.a));
      stream.emit(piece.span.end, value);
      stream.carried = is_gap(piece.span.end - 1) ? smaller(value, piece.a) : value;
    });
  } else if (node.kind == Node::Kind::rise) {
    advance_rise(node, stream, to, ending);
  } else if (node.kind == Node::Kind::at_end) {
    read(node, stream, to, [&](const Piece& piece) { stream.carried = piece.a; });
    stream.emit(ending != nullptr && ending->is_end ? 1 : 0, stream.carried);
  }
  if (ending != nullptr) {
    stream.emit(std::min(now_, node.need.end), {now_, ending->later});
  }
}

void MarginMonitor::advance(Position to) {
  now_ = to;
  for (std::size_t i = 0; i < streams_.size(); ++i) {
    if (!graph_->nodes()[i].need.empty()) {
      advance_node(i, nullptr);
    }
  }
  forget();
}

void MarginMonitor::forget() {
  std::vector<Position> keep(streams_.size(), forever);
  keep[graph_->root().node] = 0;
  for (std::size_t i = streams_.size(); i-- > 0;) {
    const Node& node = graph_->nodes()[i];
    std::vector<Segment>& segments = streams_[i].segments;
    const auto kept = std::ranges::upper_bound(segments, keep[i], {}, &Segment::start);
    if (2 * (kept - segments.begin()) > std::ssize(segments)) {
      segments.erase(segments.begin(), kept - 1);
    }
    const bool reads_on = !node.need.empty() && streams_[i].read < node.operand_need(node.need).end;
    for (std::size_t k = 0; reads_on && k < node.operand_count(); ++k) {
      keep[node.operand(k).node] = std::min(keep[node.operand(k).node], streams_[i].read);
    }
  }
}

DatedMargin MarginMonitor::bound(bool most, bool is_end) const {
  if (now_ == 0) {
    return {0, most ? infinity : -infinity};
  }
  MarginMonitor closed = *this;
  for (std::size_t i = 0; i < streams_.size(); ++i) {
    const Node& node = graph_->nodes()[i];
    const int sign = most ? node.polarity : -node.polarity;
    const Ending ending{sign == 0 ? 0 : sign * infinity, is_end};
    if (!node.need.empty()) {
      closed.advance_node(i, &ending);
    }
  }
  const Operand root = graph_->root();
  return Reader(closed.streams_[root.node], root.negated, 0).at(0);
}

std::size_t MarginMonitor::size() const {
  std::size_t size = 0;
  for (const Stream& stream : streams_) {
    size += stream.segments.size() + stream.candidates.size() + stream.pieces.size();
  }
  return size;
}

}  // namespace tandem::stl
