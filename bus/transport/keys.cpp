#include "bus/transport/keys.hpp"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zmq.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <fstream>

#include "base/text.hpp"
#include "model/system/setting.hpp"

namespace tandem {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t key_length = 40;
constexpr std::size_t max_key_file_bytes = std::size_t{1} << 20;
using KeyText = std::array<char, key_length + 1>;

const std::string& checked_key(const Setting& setting) {
  const std::string& text = setting.as_string();
  // ZeroMQ's decoder looks its characters up in a table without checking all of their range.
  const bool printable = std::ranges::all_of(text, [](char c) { return c > ' ' && c <= '~'; });
  std::array<std::uint8_t, 32> bytes{};
  if (text.size() != key_length || !printable ||
      zmq_z85_decode(bytes.data(), text.c_str()) == nullptr) {
    setting.fail("this is not a key, which is 40 characters of Z85; make keys with `tandem keys`");
  }
  return text;
}

KeyFile read_key_file(const fs::path& file, const std::string& principal) {
  const Setting root = Setting::parse(read_text(file, max_key_file_bytes), file);
  const bool for_bus = principal == bus_principal;
  if (root.find(for_bus ? "bus" : "parties") != nullptr) {
    throw InputError({file}, for_bus ? "this is not the bus's key file, tandem-bus.key"
                                     : "this is the bus's key file, and not that of " + principal);
  }
  root.allow_only({"secret", for_bus ? "parties" : "bus"});
  KeyFile keys{checked_key(root.at("secret")), for_bus ? "" : checked_key(root.at("bus"))};
  for (const Setting& entry : root.entries_at("parties")) {
    if (!keys.principals.emplace(checked_key(entry), entry.key()).second) {
      entry.fail("another party has the same key; each needs its own");
    }
  }
  return keys;
}

std::string kept_or_new_secret(const fs::path& folder, const std::string& principal) {
  std::error_code ignored;
  if (const fs::path file = folder / (principal + ".key"); fs::exists(file, ignored)) {
    return read_key_file(file, principal).secret;
  }
  KeyText public_key{};
  KeyText secret{};
  if (zmq_curve_keypair(public_key.data(), secret.data()) != 0) {
    throw RunError("this ZeroMQ library was built without CURVE, so it cannot make keys");
  }
  return secret.data();
}

/// The file is never readable by others, nor half written.
void write_key_file(const fs::path& folder, const std::string& principal, const std::string& body) {
  const fs::path file = folder / (principal + ".key");
  const std::string text =
      fmt::format("# The key of {}. Give it to no other.\n{}", principal, body);
  std::string draft = folder / ".key-XXXXXX";
  const int descriptor = ::mkstemp(draft.data());
  errno = descriptor < 0 ? errno : ENOSPC;  // what a short write means
  const bool written = descriptor >= 0 && ::write(descriptor, text.data(), text.size()) ==
                                              static_cast<ssize_t>(text.size());
  const bool closed = descriptor >= 0 && ::close(descriptor) == 0;
  if (!written || !closed || ::rename(draft.c_str(), file.c_str()) != 0) {
    const std::string cause = std::strerror(errno);
    ::unlink(draft.c_str());
    throw InputError({file}, "cannot write it: " + cause);
  }
}

}  // namespace

std::optional<KeyFile> keys_from_environment(const std::string& principal) {
  const char* const place = std::getenv(keys_variable);
  if (place == nullptr || *place == '\0') {
    return std::nullopt;
  }
  std::error_code error;
  const fs::path file =
      fs::is_directory(place, error) ? fs::path(place) / (principal + ".key") : place;
  if (!fs::exists(file, error) && !error) {
    throw InputError({file}, "there is no such key file; make keys with `tandem keys`");
  }
  return read_key_file(file, principal);
}

bool insecure_is_allowed() {
  const char* const value = std::getenv(insecure_variable);
  return value != nullptr && std::string_view(value) == "1";
}

std::string public_key_of(const std::string& secret) {
  KeyText key{};
  if (zmq_curve_public(key.data(), secret.c_str()) != 0) {
    throw RunError("this ZeroMQ library was built without CURVE, so it cannot use keys");
  }
  return key.data();
}

void write_keys(const fs::path& folder, const std::vector<std::string>& components) {
  std::vector<std::string> principals = components;
  principals.emplace_back(monitor_principal);
  const std::string bus_secret = kept_or_new_secret(folder, bus_principal);
  std::map<std::string, std::string> secrets;
  for (const std::string& principal : principals) {
    secrets[principal] = kept_or_new_secret(folder, principal);
  }
  std::error_code error;
  if (fs::create_directories(folder, error)) {
    fs::permissions(folder, fs::perms::owner_all, error);
  }
  if (error) {
    throw InputError({folder}, "cannot make the folder for the keys: " + error.message());
  }
  if (!fs::exists(folder / ".gitignore", error)) {
    std::ofstream(folder / ".gitignore") << "*.key\n";
  }
  const std::string bus = public_key_of(bus_secret);
  std::string bus_body = fmt::format("secret = \"{}\"\n\n[parties]\n", bus_secret);
  for (const auto& [principal, secret] : secrets) {
    write_key_file(folder, principal, fmt::format("secret = \"{}\"\nbus = \"{}\"\n", secret, bus));
    bus_body += fmt::format("{} = \"{}\"\n", principal, public_key_of(secret));
  }
  write_key_file(folder, bus_principal, bus_body);
}

}  // namespace tandem
