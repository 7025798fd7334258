// When a machine can move, and what becomes of it at the bound of an invariant.
#pragma once

#include <optional>

#include "model/machine/machine.hpp"

namespace tandem {

/// Whether some transition can leave the state on that input or, with none, on its own.
Expression any_enabled(const Machine& model, std::size_t state, std::optional<std::size_t> input);

/// The limit's clock, compared with its bound by `op`.
Expression clock_test(const Machine& model, const ClockLimit& limit, Op op);

/// Whether the guard held a moment ago.
Expression just_before(const Machine& model, const Expression& guard);

/// Whether all that an automaton can do on its own is to go round under the same strict limit.
bool can_only_circle(const Machine& model, std::size_t start, const ClockLimit& limit);

}  // namespace tandem
