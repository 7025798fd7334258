// The CURVE keys of a run: one file for each principal, found through the environment, so that
// every kind of participant takes them in the same way. docs/security.md gives the format.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace tandem {

/// Names a principal's key file, or the folder that holds it. Empty counts as not set.
constexpr const char* keys_variable = "TANDEM_KEYS";
/// "1" allows an address that other hosts reach to be used with no keys.
constexpr const char* insecure_variable = "TANDEM_INSECURE";

// A principal, the owner of a key, is a component or one of these. No component's name has a
// hyphen.
constexpr const char* bus_principal = "tandem-bus";
constexpr const char* monitor_principal = "tandem-monitor";

/// What one principal's file holds. Each key is 40 characters of Z85.
struct KeyFile {
  std::string secret;
  std::string bus;  ///< the bus's public key; not in the bus's own file
  std::map<std::string, std::string> principals;  ///< for the bus: whose each public key is
};

/// Nothing if the environment names no keys. Throws InputError if the file is missing or damaged.
std::optional<KeyFile> keys_from_environment(const std::string& principal);
bool insecure_is_allowed();

std::string public_key_of(const std::string& secret);

/// Makes `folder` hold a file NAME.key for the bus, the monitor and each component. A secret that
/// is there already is kept, and the bus accepts these principals only. Throws InputError or
/// RunError.
void write_keys(const std::filesystem::path& folder, const std::vector<std::string>& components);

}  // namespace tandem
