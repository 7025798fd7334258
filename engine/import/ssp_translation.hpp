// An SSP system as a system file. Nested systems are flattened: each path of connections from one
// component to another becomes one connection, and a path from a bound connector a parameter.
#pragma once

#include "engine/import/system_text.hpp"

namespace tandem {

/// `file` is an .ssp or an .ssd. Archives are unpacked below `scratch`, and `place` is asked about
/// files there too.
SystemText translate_ssp(const std::filesystem::path& file, const std::filesystem::path& scratch,
                         const FilePlacement& place);

}  // namespace tandem
