// Runs the system of an exported FMU, as its binary asks (see binary/calls.h).
#pragma once

#include <filesystem>
#include <string>

namespace tandem::exporting {

/// Returns when the binary closes the socket. Throws InputError if there is no socket.
void serve_fmu(const std::filesystem::path& resources, const std::string& token);

}  // namespace tandem::exporting
