// Puts what a monitor has found into the words of a verdict.
#pragma once

#include "formal/monitor/formula_monitor.hpp"

namespace tandem::stl {

/// Exact decimal seconds, with the unit.
std::string seconds_text(const Duration& time);

/// Fills in all but the name and the margin. With `looks_only_back`, the formula tells only of the
/// start of the trace, which is seldom what was meant.
void put_into_words(const Judgement& judgement, Property::Form form, bool looks_only_back,
                    const Signals& signals, Verdict& verdict);

}  // namespace tandem::stl
