#include "continuous/spice/transient.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <utility>

#include "base/text.hpp"
#include "continuous/spice/netlist.hpp"

namespace tandem::spice {
namespace {

constexpr std::size_t stack_bytes = std::size_t{64} << 20;  // only what is used takes memory
constexpr std::size_t max_kept_messages = 12;

// The part of libngspice's interface that Tandem uses.
struct VectorValue {
  char* name;
  double real;
  double imaginary;
  bool is_scale;
  bool is_complex;
};

struct VectorValues {
  int count;
  int index;
  VectorValue** vectors;
};

// Each callback ends with the library's number and the caller's pointer.
using TextCallback = int(char*, int, void*);
using ExitCallback = int(int status, bool unload, bool quit, int, void*);
using DataCallback = int(VectorValues*, int count, int, void*);
using PlotCallback = int(void* plot, int, void*);
using ThreadCallback = int(bool, int, void*);
using SourceCallback = int(double* value, double time, char* name, int, void*);
using SyncCallback = int(double time, double* step, double last_step, int redo, int, int place,
                         void*);
using Init = int(TextCallback* output, TextCallback* status, ExitCallback*, DataCallback*,
                 PlotCallback*, ThreadCallback*, void* user);
using InitSync = int(SourceCallback* voltage, SourceCallback* current, SyncCallback*, int* number,
                     void* user);

/// ngspice looks for included files in the current folder.
class WorkingFolder {
 public:
  explicit WorkingFolder(const std::filesystem::path& folder) {
    std::filesystem::current_path(folder);
  }
  WorkingFolder(const WorkingFolder&) = delete;
  WorkingFolder& operator=(const WorkingFolder&) = delete;
  ~WorkingFolder() {
    std::error_code ignored;
    std::filesystem::current_path(previous_, ignored);
  }

 private:
  std::filesystem::path previous_ = std::filesystem::current_path();
};

template <typename Function>
Function* exported(void* library, const char* name) {
  void* address = dlsym(library, name);
  if (address == nullptr) {
    throw InputError(fmt::format("this libngspice lacks {}; install version 39 or later", name));
  }
  return reinterpret_cast<Function*>(address);
}

}  // namespace

/// These run on ngspice's stack, between C frames, and must not throw.
struct Transient::Callbacks {
  static int output(char* text, int, void* user) {
    auto& self = *static_cast<Transient*>(user);
    constexpr std::string_view channel = "stderr ";
    if (std::string_view(text).starts_with(channel)) {
      self.messages_.emplace_back(trim(text + channel.size()));
      if (self.messages_.size() > max_kept_messages) {
        self.messages_.erase(self.messages_.begin() + max_kept_messages / 2);  // cause and end stay
      }
    }
    return 0;
  }

  static int exit(int, bool, bool, int, void* user) {
    static_cast<Transient*>(user)->finished_ = true;
    return 0;
  }

  static int data(VectorValues* all, int, int, void* user) {
    auto& self = *static_cast<Transient*>(user);
    const bool first = self.point_.empty();
    self.point_.resize(all->count + 1);
    for (int i = 0; i < all->count; ++i) {
      const VectorValue& vector = *all->vectors[i];
      self.point_[i] = vector.real;
      self.time_ = vector.is_scale ? vector.real : self.time_;
      if (first) {
        self.names_.push_back(vector.is_scale ? "" : lower_case(vector.name));
      }
    }
    swapcontext(&self.theirs_, &self.ours_);
    return 0;
  }

  static int source(double* value, double time, char* name, int, void* user) {
    auto& self = *static_cast<Transient*>(user);
    const auto& sources = self.circuit_.sources;
    const auto found = std::ranges::find(sources, std::string_view(name));
    *value = found == sources.end() ? 0 : self.drive(found - sources.begin(), time);
    return 0;
  }

  /// Place 0 is before a step, once breakpoints have shortened it; place 1 is after an attempt.
  static int sync(double, double* step, double, int redo, int, int place, void* user) {
    auto& self = *static_cast<Transient*>(user);
    if (place == 0) {
      // A pulse sets its next breakpoint only after a step that ngspice cut short for the last
      // one. So an uncut step must never end on a breakpoint by chance.
      const bool cut = *step < self.wanted_;
      self.at_corner_ = cut && *step <= self.longest_ * (1 + 1e-6);
      *step = self.at_corner_ ? *step : std::min(*step / std::sqrt(step_headroom), self.longest_);
    } else {
      self.wanted_ = std::min(*step, self.circuit_.max_step * step_headroom) * (1 - 1e-9);
      self.at_corner_ &= redo == 0;
    }
    return 0;
  }

  /// makecontext passes only ints.
  static void entry(unsigned high, unsigned low) {
    reinterpret_cast<Transient*>(static_cast<std::uintptr_t>(std::uint64_t{high} << 32 | low))
        ->run();
  }
};

Transient::Transient(const Circuit& circuit, Source source)
    : circuit_(circuit),
      source_(std::move(source)),
      stack_(std::make_unique_for_overwrite<char[]>(stack_bytes)),
      longest_(circuit.tolerance / 16) {
  for (const Port& input : circuit.description.inputs) {
    driven_.push_back(input.initial);
  }
  const WorkingFolder folder(circuit.file.parent_path());
  load_library();
  getcontext(&theirs_);
  theirs_.uc_stack = {.ss_sp = stack_.get(), .ss_size = stack_bytes};
  theirs_.uc_link = &ours_;
  const std::uint64_t address = reinterpret_cast<std::uintptr_t>(this);
  makecontext(&theirs_, reinterpret_cast<void (*)()>(Callbacks::entry), 2,
              static_cast<unsigned>(address >> 32), static_cast<unsigned>(address));
  resume();
  for (const std::string& message : std::exchange(messages_, {})) {
    // An input has no value in the netlist, which ngspice remarks on.
    if (message.find("has no value") == std::string::npos) {
      fmt::print(stderr, "{}: ngspice: {}\n", circuit.name, message);
    }
  }
}

void Transient::load_library() {
  const char* chosen = std::getenv("TANDEM_NGSPICE");
  void* library = dlopen(chosen != nullptr ? chosen : "libngspice.so.0", RTLD_NOW | RTLD_GLOBAL);
  if (library == nullptr) {
    throw InputError(
        fmt::format("kind 'spice' needs ngspice's shared library ({}); install it with "
                    "'apt install libngspice0', or set TANDEM_NGSPICE to its path",
                    dlerror()));
  }
  load_circuit_ = exported<int(char**)>(library, "ngSpice_Circ");
  command_ = exported<int(char*)>(library, "ngSpice_Command");
  set_breakpoint_ = exported<bool(double)>(library, "ngSpice_SetBkpt");
  // ngspice sends no data unless it can also announce the plot.
  exported<Init>(library, "ngSpice_Init")(
      Callbacks::output, nullptr, Callbacks::exit, Callbacks::data,
      [](void*, int, void*) { return 0; }, nullptr, this);
  exported<InitSync>(library, "ngSpice_Init_Sync")(Callbacks::source, Callbacks::source,
                                                   Callbacks::sync, nullptr, this);
  messages_.clear();
}

/// The stack is dropped in the middle of the analysis, so nothing on it may own anything by then.
void Transient::run() {
  {
    std::vector<std::string> lines = circuit_.lines;
    std::vector<char*> pointers;
    for (std::string& line : lines) {
      pointers.push_back(line.data());
    }
    pointers.push_back(nullptr);
    finished_ |= load_circuit_(pointers.data()) != 0;
  }
  if (!finished_) {
    char command[] = "run";
    command_(command);
  }
  finished_ = true;
}

void Transient::resume() {
  swapcontext(&ours_, &theirs_);
  if (finished_) {
    fail();
  }
  if (terminals_.size() != circuit_.meters.size()) {
    connect_meters();
  }
  values_.clear();
  for (const auto& [plus, minus] : terminals_) {
    values_.push_back(point_[plus] - point_[minus]);
  }
}

void Transient::connect_meters() {
  for (std::string& name : names_) {
    if (name.starts_with("v(") && name.ends_with(')')) {  // a node whose name starts with a digit
      name = name.substr(2, name.size() - 3);
    }
  }
  for (const Meter& meter : circuit_.meters) {
    const auto index = [&](const std::string& name) -> std::size_t {
      const auto found = name.empty() ? names_.end() : std::ranges::find(names_, name);
      if (found == names_.end() && !name.empty()) {
        throw InputError(meter.where, "the circuit has no node or branch " + in_quotes(name) +
                                          suggestion(name, names_));
      }
      return found - names_.begin();
    };
    terminals_.emplace_back(index(meter.plus), index(meter.minus));
  }
}

void Transient::step(double longest) {
  longest_ = longest;
  messages_.clear();
  resume();
  ++step_count_;
}

/// After a breakpoint, a step does not build on earlier ones. Without the second, the trapezoidal
/// rule would hand the edge's charging current on for ever, with alternating signs.
void Transient::step_over_jump(double longest) {
  set_breakpoint_(time_);
  // Ending halfway, the edge leaves no sliver of a step.
  edge_ = {time_, time_ + longest / 2, driven_};
  while (time_ < edge_.end) {
    step(longest - (time_ - edge_.start));
  }
  set_breakpoint_(time_);
}

double Transient::drive(std::size_t input, double time) {
  driven_[input] = source_(input, time);
  if (time < edge_.end && !edge_.from.empty()) {
    const double share = (time - edge_.start) / (edge_.end - edge_.start);
    driven_[input] = std::lerp(edge_.from[input], driven_[input], share);
  }
  return driven_[input];
}

void Transient::fail() const {
  std::string report;
  for (const std::string& message : messages_) {
    report += "\n  " + message;
  }
  if (point_.empty()) {
    throw InputError({circuit_.file}, "ngspice cannot start this circuit:" + report);
  }
  throw RunError(fmt::format("ngspice stopped at {:.9g} s:{}", time_, report));
}

}  // namespace tandem::spice
