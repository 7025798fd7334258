// A set of positions that grows mostly at its end, and is forgotten from its start.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "formal/monitor/position.hpp"

namespace tandem::stl {

/// In order, and none touches another.
using Spans = std::vector<Span>;

/// Adds a span that ends no earlier than the last one starts.
inline void append(Spans& spans, Span added) {
  if (added.empty()) {
    return;
  }
  for (; !spans.empty() && spans.back().end >= added.start; spans.pop_back()) {
    added = {std::min(added.start, spans.back().start), std::max(added.end, spans.back().end)};
  }
  spans.push_back(added);
}

void unite(std::span<const Span> a, std::span<const Span> b, Spans& result);

/// Those of `spans` that end after `position`. Quick if few do not.
inline std::span<const Span> ending_after(std::span<const Span> spans, Position position) {
  std::size_t reach = 1;
  for (; reach <= spans.size() && spans[reach - 1].end <= position; reach *= 2) {
    spans = spans.subspan(reach);
  }
  const auto near = spans.first(std::min(reach - 1, spans.size()));
  return {std::ranges::partition_point(near, [&](auto& span) { return span.end <= position; }),
          spans.end()};
}

class TimeSet {
 public:
  std::span<const Span> spans() const { return std::span(spans_).subspan(forgotten_); }
  /// The span that has the position, or null.
  const Span* find(Position position) const {
    const std::span<const Span> later = ending_after(spans(), position);
    return !later.empty() && later[0].start <= position ? later.data() : nullptr;
  }

  void add(std::span<const Span> added, Spans& scratch);
  /// Drops the spans that lie wholly before the position.
  void forget_before(Position position);

 private:
  void merge(std::span<const Span> added, Spans& scratch);

  Spans spans_;
  std::size_t forgotten_ = 0;
};

}  // namespace tandem::stl
