// Components that take their keys from another file.
#pragma once

#include "model/system/setting.hpp"

namespace tandem {

/// Replaces `file = "other.toml"`, in this component and those nested in it, by that file's keys.
/// The component's own keys win; tables are merged key by key.
void include_files(Setting& component);

}  // namespace tandem
