// Where the values of a flat system come from, and where they decide something.
#pragma once

#include "formal/translation/flat_system.hpp"

namespace tandem {

/// The slot may be given this value.
struct SlotFlow {
  std::size_t slot = 0;
  Expression value;
  SourceLocation where;
};

/// A guard, a lifetime, or a side of a property.
struct SlotUse {
  Expression expression;
  bool is_condition = false;
};

struct DataFlow {
  std::vector<SlotFlow> flows;  ///< into the slots that are needed
  std::vector<SlotUse> uses;
};

/// Also marks the slots that are needed: those on which a use or a declared range depends.
DataFlow trace_data_flow(FlatSystem& flat);

/// Gives the input's slot the values that have to be tried. Throws InputError if they are too many.
void choose_free_values(FreeInput& input, FlatSystem& flat, const DataFlow& data);

}  // namespace tandem
