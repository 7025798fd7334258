#include "discrete/systemc/toolchain.hpp"

#include <fmt/core.h>
#include <sys/wait.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <fstream>
#include <iomanip>
#include <set>
#include <sstream>
#include <thread>
#include <utility>

#include "base/build_cache.hpp"
#include "base/child_process.hpp"
#include "base/file_search.hpp"
#include "base/installation.hpp"

namespace tandem::systemc {
namespace {

namespace fs = std::filesystem;

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

/// Splits at white space, except within double quotes.
Arguments words_of(const std::string& text) {
  std::istringstream stream(text);
  Arguments words;
  for (std::string word; stream >> std::quoted(word);) {
    words.push_back(word);
  }
  return words;
}

/// $CXX may be a path with spaces, or several words such as "ccache g++".
Arguments compiler() {
  const std::string chosen = environment("CXX");
  Arguments words = find_program(chosen) ? Arguments{chosen} : words_of(chosen);
  if (words.empty()) {
    words = {"c++"};
  }
  const auto tool = find_program(words.front());
  if (!tool) {
    throw InputError(
        fmt::format("the C++ compiler {} was not found; install one (apt install g++) "
                    "or name it in CXX",
                    in_quotes(words.front())));
  }
  words.front() = tool->string();
  return words;
}

/// The command, and all else that changes what it does.
Arguments key_of(Arguments command) {
  for (const std::string& word : compiler()) {
    command.push_back(file_stamp(find_program(word).value_or("")));
  }
  for (const char* variable : {"CPATH", "CPLUS_INCLUDE_PATH", "LIBRARY_PATH"}) {
    command.push_back(environment(variable));
  }
  return command;
}

/// The prerequisites of the one rule in a file that the compiler wrote for make.
std::vector<fs::path> prerequisites(const std::string& rule) {
  std::vector<fs::path> files;
  std::string name;
  for (std::size_t i = rule.find(':') + 1; i < rule.size(); ++i) {
    const std::string_view two = std::string_view(rule).substr(i, 2);
    if (two == "\\ " || two == "\\#" || two == "\\:" || two == "$$") {
      name += rule[++i];
    } else if (rule[i] != ' ' && rule[i] != '\n' && two != "\\\n") {
      name += rule[i];
    } else if (!name.empty()) {
      files.emplace_back(std::exchange(name, {}));
    }
  }
  return files;
}

/// Adds the other places where each header from one of the unit's folders might have been found,
/// since a new file there may hide it.
std::vector<fs::path> with_rivals(std::vector<fs::path> files, const Arguments& flags) {
  std::set<fs::path> searched;
  for (std::size_t i = 1; i < flags.size(); ++i) {
    if (flags[i - 1] == "-I") {
      searched.insert(fs::path(flags[i]).lexically_normal());
    }
  }
  std::set<fs::path> folders = searched;
  std::set<fs::path> names;
  for (const fs::path& file : files) {
    if (file.is_relative()) {
      folders.insert(file.parent_path());
    }
    for (const fs::path& folder : searched) {
      const fs::path name = file.lexically_normal().lexically_relative(folder);
      if (!name.empty() && *name.begin() != "..") {
        names.insert(name);
      }
    }
  }
  for (const fs::path& folder : folders) {
    for (const fs::path& name : names) {
      files.push_back(folder / name);
    }
  }
  return files;
}

}  // namespace

fs::path installed(const fs::path& part) {
  fs::path path = install_prefix() / part;
  if (!fs::exists(path)) {
    throw RunError(
        fmt::format("Tandem's installation is not complete: {} is missing", path.string()));
  }
  return path;
}

void append(Arguments& arguments, const Arguments& more) {
  arguments.insert(arguments.end(), more.begin(), more.end());
}

std::string path_from(const fs::path& folder, const fs::path& path) {
  const fs::path relative = path.lexically_relative(folder);
  if (relative.empty() || *relative.begin() == "..") {
    return path.string();
  }
  // A tool would take these for an option, or for a file of options.
  const std::string text = relative.string();
  return text.find_first_of("-+@=") == 0 ? "./" + text : text;
}

void Toolchain::run(const Arguments& command, const fs::path& folder, const fs::path& log) {
  std::call_once(announced_, [&] { fmt::print(stderr, "compiling {}\n", component_); });
  const int status = ChildProcess({command, folder, {}, log}).wait();
  if (WIFSIGNALED(status)) {
    throw RunError(fmt::format("{} was ended by signal {}", command[0], WTERMSIG(status)));
  }
  if (WEXITSTATUS(status) != 0) {
    const std::string printed = file_bytes(log);
    throw ToolError(!printed.empty() ? printed
                                     : fmt::format("{} failed with status {} and printed nothing",
                                                   command[0], WEXITSTATUS(status)));
  }
}

fs::path Toolchain::compile(const Unit& unit) {
  Arguments command = compiler();
  const bool is_c = unit.source.ends_with(".c");
  append(command, {"-x", is_c ? "c" : "c++", is_c ? "-std=gnu17" : "-std=gnu++20"});
  append(command, {"-O2", "-ffp-contract=off", "-DSC_CPLUSPLUS=201703L"});
  append(command, unit.flags);
  append(command, {"-I", installed("include/tandem").parent_path()});
  for (const std::string& folder : folders_in(TANDEM_SYSTEMC_INCLUDES)) {
    append(command, {"-I", folder});
  }
  append(command, words_of(environment("CXXFLAGS")));
  Arguments key = key_of(command);
  append(key, {unit.source, unit.text});

  const auto make = [&](const fs::path& work) {
    const fs::path source = unit.source.empty() ? work / "main.cpp" : fs::path(unit.source);
    if (unit.source.empty()) {
      std::ofstream(source) << unit.text;
    }
    append(command, {"-MD", "-MT", "unit", "-MF", work / "unit.d"});
    append(command, {"-c", source, "-o", work / "unit.o"});
    run(command, unit.folder, work / "log");
    return with_rivals(prerequisites(file_bytes(work / "unit.d")), unit.flags);
  };
  return cached({key, unit.folder, make}) / "unit.o";
}

fs::path Toolchain::link(const Arguments& objects, const Arguments& libraries, Runtime runtime) {
  Arguments command = compiler();
  append(command, words_of(environment("CXXFLAGS")));
  append(command, objects);
  append(command, words_of(environment("LDFLAGS")));
  Arguments all = libraries;
  append(all, runtime == Runtime::systemc
                  ? Arguments{installed("lib/libtandem_systemc.so"), TANDEM_SYSTEMC_LIBRARY}
                  : Arguments{installed("lib/libtandem_hdl.so")});
  all.emplace_back("pthread");
  std::vector<fs::path> copied_in;
  for (const fs::path library : all) {
    if (library.is_relative()) {
      command.push_back("-l" + library.string());
    } else if (library.extension() == ".a" || library.extension() == ".o") {
      command.push_back(library);
      copied_in.push_back(library);
    } else {
      append(command, {library, "-Xlinker", "-rpath", "-Xlinker", library.parent_path()});
    }
  }
  const auto make = [&](const fs::path& work) {
    append(command, {"-o", work / "module"});
    run(command, work, work / "log");
    return copied_in;
  };
  return cached({key_of(command), {}, make}) / "module";
}

fs::path Toolchain::build(const std::vector<Unit>& units, const Arguments& libraries,
                          Runtime runtime) {
  Arguments objects(units.size());
  std::vector<std::exception_ptr> errors(units.size());
  std::atomic<std::size_t> taken = 0;
  const auto work = [&] {
    for (std::size_t i = taken++; i < units.size(); i = taken++) {
      try {
        objects[i] = compile(units[i]);
      } catch (...) {
        errors[i] = std::current_exception();
        taken = units.size();
      }
    }
  };
  {
    const auto workers = std::min<std::size_t>(units.size(), std::thread::hardware_concurrency());
    std::vector<std::jthread> others;
    while (others.size() + 1 < workers) {
      others.emplace_back(work);
    }
    work();
  }
  for (const std::exception_ptr& error : errors) {
    if (error) {
      std::rethrow_exception(error);
    }
  }
  return link(objects, libraries, runtime);
}

}  // namespace tandem::systemc
