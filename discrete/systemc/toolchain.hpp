// Turns C++ sources into a program on one of Tandem's runtime libraries, through the cache.
#pragma once

#include <filesystem>
#include <mutex>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"

namespace tandem::systemc {

using Arguments = std::vector<std::string>;

/// A tool refused its input. The message is what it printed.
class ToolError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

enum class Runtime { systemc, hdl };

/// One run of the compiler, in `folder`.
struct Unit {
  std::filesystem::path folder;
  Arguments flags;
  std::string source;  ///< a file; if empty, `text` is compiled
  std::string text;
};

/// Uses $CXX, $CXXFLAGS and $LDFLAGS. Says on standard error when it first has work to do.
class Toolchain {
 public:
  explicit Toolchain(std::string component) : component_(std::move(component)) {}

  /// Returns the program. Libraries are files, or names for -l. Throws ToolError.
  std::filesystem::path build(const std::vector<Unit>& units, const Arguments& libraries,
                              Runtime runtime);

  /// Runs a tool to its end, with what it prints going to the file `log`. Throws ToolError.
  void run(const Arguments& command, const std::filesystem::path& folder,
           const std::filesystem::path& log);

 private:
  std::filesystem::path compile(const Unit& unit);
  std::filesystem::path link(const Arguments& objects, const Arguments& libraries, Runtime runtime);

  std::string component_;
  std::once_flag announced_;
};

/// A part of Tandem's installation, such as "lib/tandem.vpi". Throws RunError if it is missing.
std::filesystem::path installed(const std::filesystem::path& part);

void append(Arguments& arguments, const Arguments& more);

/// `path` as a tool that runs in `folder` should be given it: relative if it lies below, so that
/// the folder can be moved or copied without changing a command.
std::string path_from(const std::filesystem::path& folder, const std::filesystem::path& path);

}  // namespace tandem::systemc
