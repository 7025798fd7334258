#include "formal/monitor/time_set.hpp"

namespace tandem::stl {

void unite(std::span<const Span> a, std::span<const Span> b, Spans& result) {
  result.clear();
  while (!a.empty() || !b.empty()) {
    std::span<const Span>& first = b.empty() || (!a.empty() && a[0].start < b[0].start) ? a : b;
    append(result, first[0]);
    first = first.subspan(1);
  }
}

/// Spans with many of the set's own between them are merged apart, so that those are not moved.
void TimeSet::add(std::span<const Span> added, Spans& scratch) {
  if (added.empty()) {
    return;
  }
  if (spans().empty() || spans_.back().start <= added[0].start) {
    spans_.resize(spans().empty() ? forgotten_ = 0 : spans_.size());
    for (const Span& span : added) {
      if (!spans_.empty() && spans_.back().end >= span.start) {
        spans_.back().end = std::max(spans_.back().end, span.end);
      } else {
        spans_.push_back(span);
      }
    }
    return;
  }
  const std::span<const Span> from = ending_after(spans(), added[0].start - 1);
  const std::size_t between = from.size() - ending_after(from, added.back().end).size();
  if (between <= added.size() * added.size()) {
    merge(added, scratch);
    return;
  }
  for (const Span& span : added) {
    merge({&span, 1}, scratch);
  }
}

void TimeSet::merge(std::span<const Span> added, Spans& scratch) {
  const std::span<const Span> from = ending_after(spans(), added[0].start - 1);
  const std::span<const Span> rest = ending_after(from, added.back().end);
  const bool touches_next = !rest.empty() && rest[0].start <= added.back().end;
  const std::span<const Span> replaced = from.first(from.size() - rest.size() + touches_next);
  unite(replaced, added, scratch);
  const auto first = spans_.end() - std::ssize(from);
  const std::ptrdiff_t common = std::min(std::ssize(replaced), std::ssize(scratch));
  const auto next = std::copy_n(scratch.begin(), common, first);
  spans_.insert(spans_.erase(next, first + std::ssize(replaced)), scratch.begin() + common,
                scratch.end());
}

void TimeSet::forget_before(Position position) {
  forgotten_ = spans_.size() - ending_after(spans(), position).size();
  if (2 * forgotten_ > spans_.size()) {
    spans_.erase(spans_.begin(), spans_.begin() + static_cast<std::ptrdiff_t>(forgotten_));
    forgotten_ = 0;
  }
}

}  // namespace tandem::stl
