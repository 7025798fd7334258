// Finds Tandem's own files, also when this code runs inside another program.
#pragma once

#include <filesystem>

namespace tandem {

/// Only the `tandem` command defines it. In any other program its address is null.
[[gnu::weak]] extern const bool is_tandem_command;

/// Tandem's installation, or its build folder, which has the same layout. For the command, that is
/// the one it lies in. Another program takes $TANDEM_PREFIX; else the one in which the file with
/// this code lies; else that of the `tandem` on $PATH. Throws RunError if there is none.
std::filesystem::path install_prefix();

/// The `tandem` command of that installation.
std::filesystem::path tandem_command();

}  // namespace tandem
