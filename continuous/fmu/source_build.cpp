#include "continuous/fmu/source_build.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <fstream>
#include <sstream>
#include <thread>

#include "base/build_cache.hpp"
#include "base/child_process.hpp"
#include "base/file_search.hpp"
#include "base/temporary_folder.hpp"
#include "base/text.hpp"
#include "continuous/fmu/xml_file.hpp"
#include "embedded/fmi2_header.hpp"
#include "embedded/fmi3_header.hpp"

namespace tandem::fmi {
namespace {

using Words = std::vector<std::string>;

constexpr const char* build_description = "sources/buildDescription.xml";
constexpr std::size_t max_shown_output = 4000;

void append_words(Words& words, const std::string& text) {
  std::istringstream stream(text);
  for (std::string word; stream >> word;) {
    words.push_back(word);
  }
}

bool is_cpp(const std::string& name) {
  return among(std::filesystem::path(name).extension().string(), {".cpp", ".cc", ".cxx", ".C"});
}

/// Lists of sources often name headers too.
void add_source(SourceBuild& build, std::string name, const Words& flags) {
  std::ranges::replace(name, '\\', '/');
  if (name.ends_with(".c") || is_cpp(name)) {
    build.files.push_back({"./" + name, flags});
  }
}

Words flags_of(const XmlFile& xml, Node set) {
  Words flags;
  if (among(lower_case(set.attribute("compiler").value()), {"gcc", "g++", "clang", "clang++"})) {
    append_words(flags, set.attribute("compilerOptions").value());
  }
  for (const Node definition : set.children("PreprocessorDefinition")) {
    const auto value = definition.attribute("value");
    if (!definition.attribute("optional").as_bool()) {
      flags.push_back(fmt::format("-D{}{}{}", xml.required(definition, "name"), value ? "=" : "",
                                  value.value()));
    }
  }
  for (const Node folder : set.children("IncludeDirectory")) {
    flags.push_back(fmt::format("-I./{}", xml.required(folder, "name")));
  }
  return flags;
}

SourceBuild read_build_description(const XmlFile& xml, const std::string& identifier) {
  Node chosen;
  const std::vector<Node> configurations = children_named(xml.root(), "BuildConfiguration");
  for (const Node configuration : configurations) {
    const std::string_view platform = configuration.attribute("platform").value();
    const bool is_meant = configurations.size() == 1 ||
                          configuration.attribute("modelIdentifier").value() == identifier;
    if (is_meant && (platform == this_platform || (platform.empty() && !chosen))) {
      chosen = configuration;
    }
  }
  SourceBuild build;
  for (const Node set : chosen.children("SourceFileSet")) {
    const Words flags = flags_of(xml, set);
    for (const Node file : set.children("SourceFile")) {
      add_source(build, xml.required(file, "name"), flags);
    }
  }
  for (const Node library : chosen.children("Library")) {
    build.libraries.push_back(fmt::format("-l{}", xml.required(library, "name")));
  }
  return build;
}

/// The standard leaves its three headers to the importer. One text serves under all three names.
void write_standard_headers(const std::filesystem::path& folder) {
  std::ofstream(folder / "fmi2Functions.h") << embedded::fmi2_header;
  std::ofstream(folder / "fmi3Functions.h") << embedded::fmi3_header;
  for (const std::string name : {"fmi2TypesPlatform.h", "fmi2FunctionTypes.h",
                                 "fmi3PlatformTypes.h", "fmi3FunctionTypes.h"}) {
    std::ofstream(folder / name) << "#include \"" << name.substr(0, 4) << "Functions.h\"\n";
  }
}

class SourceCompiler {
 public:
  SourceCompiler(const SourceBuild& build, std::filesystem::path fmu,
                 const std::filesystem::path& unpacked)
      : build_(build), fmu_(std::move(fmu)), sources_(unpacked / "sources") {
    const char* compiler = std::getenv("CC");
    const char* flags = std::getenv("CFLAGS");
    append_words(compiler_, compiler != nullptr && !trim(compiler).empty() ? compiler : "gcc");
    const auto program = find_program(compiler_.front());
    if (!program) {
      throw InputError({fmu_.filename()},
                       "the FMU has only sources for this platform, and the C compiler " +
                           in_quotes(compiler_.front()) + " is missing; install it, or set CC");
    }
    stamp_ = file_stamp(*program);
    append_words(compiler_, "-O2 -fPIC -fcommon -fno-strict-aliasing -ffp-contract=off -w -I.");
    append_words(compiler_, flags != nullptr ? flags : "");
  }

  std::filesystem::path product() {
    Words key{"fmu", stamp_, embedded::fmi2_header, embedded::fmi3_header, file_bytes(fmu_)};
    key.insert(key.end(), compiler_.begin(), compiler_.end());
    for (const SourceBuild::File& file : build_.files) {
      key.push_back(file.name);
    }
    const auto make = [this](const std::filesystem::path& folder) {
      fmt::print(stderr, "compiling {}, once\n", fmu_.filename().string());
      link(compile(), folder / "model.so");
      return std::vector<std::filesystem::path>{};
    };
    return cached({key, sources_, make}) / "model.so";
  }

 private:
  struct Job {
    explicit Job(const Invocation& invocation) : log(invocation.log), process(invocation) {}

    std::filesystem::path log;
    ChildProcess process;
  };

  Words compile() {
    write_standard_headers(work_.path());
    Words objects;
    for (const SourceBuild::File& file : build_.files) {
      objects.push_back(work_.path() / fmt::format("{}.o", objects.size()));
      Words arguments = file.flags;
      arguments.insert(arguments.end(), {"-idirafter", work_.path(), "-c", file.name});
      finish_jobs(std::max(1U, std::thread::hardware_concurrency()) - 1);
      start(arguments, objects.back());
    }
    finish_jobs(0);
    return objects;
  }

  void link(Words arguments, const std::filesystem::path& binary) {
    // Without -Bsymbolic, a model's own `step` or `time` would be taken from the C library.
    arguments.insert(arguments.end(),
                     {"-shared", "-Wl,-Bsymbolic", fmt::format("-L../binaries/{}", this_platform)});
    arguments.insert(arguments.end(), build_.libraries.begin(), build_.libraries.end());
    if (std::ranges::any_of(build_.files, is_cpp, &SourceBuild::File::name)) {
      arguments.emplace_back("-lstdc++");
    }
    arguments.emplace_back("-lm");
    start(arguments, binary);
    finish_jobs(0);
  }

  void start(const Words& arguments, const std::filesystem::path& output) {
    Words command = compiler_;
    command.insert(command.end(), arguments.begin(), arguments.end());
    command.insert(command.end(), {"-o", output});
    jobs_.emplace_back(Invocation{.command = command,
                                  .directory = sources_,
                                  .log = work_.path() / (output.filename().string() + ".log")});
  }

  void finish_jobs(std::size_t may_run) {
    for (; jobs_.size() > may_run; jobs_.pop_front()) {
      if (jobs_.front().process.wait() != 0) {
        throw InputError({fmu_.filename()},
                         "the FMU has no binary for this platform, and its sources do not "
                         "compile; CFLAGS can add flags:\n" +
                             file_bytes(jobs_.front().log).substr(0, max_shown_output));
      }
    }
  }

  const SourceBuild& build_;
  std::filesystem::path fmu_;
  std::filesystem::path sources_;
  Words compiler_;
  std::string stamp_;
  TemporaryFolder work_;
  std::deque<Job> jobs_;
};

}  // namespace

SourceBuild find_sources(const Archive& archive, const std::filesystem::path& fmu,
                         const Capabilities& can) {
  SourceBuild build;
  if (archive.has(build_description)) {
    build = read_build_description({archive.read(build_description), fmu / build_description},
                                   can.identifier);
  }
  if (build.empty()) {
    for (const std::string& name : can.source_files) {
      add_source(build, name, {});
    }
  }
  // Some exporters list sources that they do not pack.
  const bool packed = std::ranges::any_of(
      archive.names(), [](const std::string& name) { return name.starts_with("sources/"); });
  return packed ? build : SourceBuild{};
}

void build_binary(const SourceBuild& build, const std::filesystem::path& fmu,
                  const std::filesystem::path& unpacked, const std::filesystem::path& binary) {
  // Each instance loads a copy, so that two in one process share no global variable.
  std::filesystem::create_directories(binary.parent_path());
  std::filesystem::copy_file(SourceCompiler(build, fmu, unpacked).product(), binary,
                             std::filesystem::copy_options::overwrite_existing);
}

}  // namespace tandem::fmi
