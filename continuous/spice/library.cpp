#include "continuous/spice/library.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "base/diagnostic.hpp"
#include "base/text.hpp"

namespace tandem::spice {
namespace {

constexpr std::size_t max_kept_messages = 12;

// The part of libngspice's interface that Tandem uses.
struct VectorValues {
  int count;
  int index;
  AnalysisListener::Value** vectors;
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
using EventCallback = int(int node, double time, double, char* text, void*, int, int, int, void*);
using NodeCallback = int(int node, int count, char* name, char* type, int, void*);
using Init = int(TextCallback* output, TextCallback* status, ExitCallback*, DataCallback*,
                 PlotCallback*, ThreadCallback*, void* user);
using InitSync = int(SourceCallback* voltage, SourceCallback* current, SyncCallback*, int* number,
                     void* user);
using InitEvents = int(EventCallback*, NodeCallback*, void* user);

template <typename Function>
Function* exported(void* library, const char* name) {
  void* address = dlsym(library, name);
  if (address == nullptr) {
    throw InputError(fmt::format("this libngspice lacks {}; install version 39 or later", name));
  }
  return reinterpret_cast<Function*>(address);
}

void* open_library() {
  const char* chosen = std::getenv("TANDEM_NGSPICE");
  void* library = dlopen(chosen != nullptr ? chosen : "libngspice.so.0", RTLD_NOW | RTLD_GLOBAL);
  if (library == nullptr) {
    throw InputError(
        fmt::format("kind 'spice' needs ngspice's shared library ({}); install it with "
                    "'apt install libngspice0', or set TANDEM_NGSPICE to its path",
                    dlerror()));
  }
  return library;
}

}  // namespace

struct Library::Callbacks {
  static Library& self(void* user) { return *static_cast<Library*>(user); }

  /// The thread that waits with the .control blocks also prints a line, at any time.
  static int output(char* text, int, void* user) {
    constexpr std::string_view errors = "stderr ";
    const std::string_view line = text;
    const std::string_view content = trim(line.substr(std::min(errors.size(), line.size())));
    if (line.starts_with(errors)) {
      std::deque<std::string>& messages = self(user).messages_;
      messages.emplace_back(content);
      if (messages.size() > max_kept_messages) {
        messages.erase(messages.begin() + max_kept_messages / 2);
      }
    } else if (!content.starts_with("Prepared to start controls") &&
               self(user).answer_ != nullptr) {
      self(user).answer_->emplace_back(content);
    }
    return 0;
  }

  static int exit(int, bool, bool, int, void* user) {
    self(user).has_exited_ = true;
    return 0;
  }

  static int data(VectorValues* all, int, int, void* user) {
    self(user).listener_.accept_point(all->vectors, all->count);
    return 0;
  }

  static int source(double* value, double time, char* name, int, void* user) {
    *value = self(user).listener_.source_value(name, time);
    return 0;
  }

  static int sync(double, double* step, double, int redo, int, int place, void* user) {
    if (place == 0) {
      self(user).listener_.choose_step(*step);
    } else {
      self(user).listener_.end_attempt(*step, redo != 0);
    }
    return 0;
  }

  static int name_node(int node, int count, char* name, char*, int, void* user) {
    self(user).followed_nodes_.resize(count);
    self(user).followed_nodes_[node] = name;
    return 0;
  }

  static int event(int node, double time, double, char* text, void*, int, int, int, void* user) {
    self(user).listener_.change_level(self(user).followed_nodes_[node], text[0], time);
    return 0;
  }
};

Library::Library(AnalysisListener& listener) : listener_(listener), handle_(open_library()) {
  command_ = exported<int(char*)>(handle_, "ngSpice_Command");
  set_breakpoint_ = exported<bool(double)>(handle_, "ngSpice_SetBkpt");
  // ngspice sends no data unless it can also announce the plot.
  exported<Init>(handle_, "ngSpice_Init")(
      Callbacks::output, nullptr, Callbacks::exit, Callbacks::data,
      [](void*, int, void*) { return 0; }, nullptr, this);
  exported<InitSync>(handle_, "ngSpice_Init_Sync")(Callbacks::source, Callbacks::source,
                                                   Callbacks::sync, nullptr, this);
  messages_.clear();
}

bool Library::load(std::vector<std::string> lines) {
  // An earlier circuit stays in memory: ngspice 39 may crash on removing one that it never ran.
  messages_.clear();
  // With this, .control blocks wait for the end of an analysis in the background. None is started.
  ask("set controlswait");
  lines.emplace_back(".end");
  std::vector<char*> pointers;
  for (std::string& line : lines) {
    pointers.push_back(line.data());
  }
  pointers.push_back(nullptr);
  return exported<int(char**)>(handle_, "ngSpice_Circ")(pointers.data()) == 0 && !has_exited_;
}

std::vector<std::string> Library::ask(std::string command) {
  std::vector<std::string> answer;
  answer_ = &answer;
  if (!has_exited_) {
    command_(command.data());
  }
  answer_ = nullptr;
  return answer;
}

std::vector<std::string> Library::event_nodes() {
  const std::deque<std::string> before = messages_;  // to have none is an error to ngspice
  std::vector<std::string> nodes;
  for (char** name = exported<char**()>(handle_, "ngSpice_AllEvtNodes")();
       name != nullptr && *name != nullptr; ++name) {
    nodes.emplace_back(*name);
  }
  messages_ = before;
  return nodes;
}

void Library::follow_event_nodes() {
  exported<InitEvents>(handle_, "ngSpice_Init_Evt")(Callbacks::event, Callbacks::name_node, this);
}

}  // namespace tandem::spice
