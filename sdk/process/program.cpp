#include "sdk/process/program.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <iomanip>
#include <sstream>

#include "base/child_process.hpp"
#include "base/file_search.hpp"
#include "base/installation.hpp"

namespace tandem {
namespace {

using Path = std::filesystem::path;

bool has_wire_modules(const Path& python) {
  const char* const test =
      "import os; from importlib.util import find_spec as has; os._exit(not "
      "(has('zmq') and has('google') and has('google.protobuf')))";
  try {
    return ChildProcess({{python, "-c", test}}).wait() == 0;
  } catch (const InputError&) {
    return false;
  }
}

/// The first on $PATH that can speak the protocol. An active virtual environment is a choice
/// already made.
Path choose_python(const std::string& name) {
  const std::vector<Path> all = programs_on_path(name);
  if (all.empty()) {
    throw InputError(fmt::format(
        "{} was not found; install it (apt install python3 python3-zmq python3-protobuf)", name));
  }
  if (all.size() == 1 || std::getenv("VIRTUAL_ENV") != nullptr) {
    return all.front();
  }
  const auto able = std::ranges::find_if(all, has_wire_modules);
  if (able == all.begin() || able == all.end()) {
    return all.front();
  }
  fmt::print(stderr, "using {}, since {} lacks pyzmq or protobuf\n", able->string(),
             all.front().string());
  return *able;
}

/// After the user's own folders, so that a package installed there comes first.
std::string python_search_path(const Path& prefix) {
  const Path installed = prefix / "share/tandem/python";
  const Path package = is_plain_file(installed / "pyproject.toml") ? installed : prefix / "python";
  const char* own = std::getenv("PYTHONPATH");
  return (own != nullptr && own[0] != '\0' ? std::string(own) + ":" : "") + package.string();
}

}  // namespace

std::vector<std::string> read_process_command(const Setting& setting) {
  std::vector<std::string> words;
  if (setting.is_string()) {
    std::istringstream text(setting.as_string());
    for (std::string word; text >> std::quoted(word);) {
      words.push_back(word);
    }
  } else {
    for (const Setting& word : setting.items()) {
      words.push_back(word.as_string());
    }
  }
  if (words.empty() || words.front().empty()) {
    setting.fail("must name a program, as in [\"python3\", \"controller.py\"]");
  }
  if (std::ranges::any_of(words, [](auto& word) { return word.find('\0') != word.npos; })) {
    setting.fail("a word of a command cannot hold a null character");
  }
  return words;
}

std::filesystem::path locate_program(const std::string& word, const std::filesystem::path& folder) {
  Path beside = folder / word;
  if (can_execute(beside) || (beside.extension() == ".py" && is_plain_file(beside))) {
    return beside;
  }
  if (word.find('/') == std::string::npos) {
    if (const std::optional<Path> found = find_program(word)) {
      return *found;
    }
  }
  if (is_plain_file(beside)) {
    throw InputError(in_quotes(word) + " is not executable; chmod +x it, or name its interpreter");
  }
  const std::string hint = suggest_neighbour(beside);
  throw InputError("there is no program " + in_quotes(word) + (hint.ends_with('?') ? hint : ""));
}

Program third_party_program(std::vector<std::string> command, const std::filesystem::path& folder) {
  std::string& first = command.front();
  first = first == "python3" || first == "python" ? choose_python(first)
                                                  : locate_program(first, folder);
  if (!can_execute(first)) {
    command.insert(command.begin(), choose_python("python3"));
  }
  const Path prefix = install_prefix();
  // The user's words are the script's arguments, so the shell never interprets them.
  command.insert(
      command.begin(),
      {"/bin/sh", "-c", R"(export TANDEM_PREFIX="$1" PYTHONPATH="$2"; shift 2; exec "$@")",
       "tandem", prefix, python_search_path(prefix)});
  return {std::move(command), folder};
}

}  // namespace tandem
