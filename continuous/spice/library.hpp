// libngspice, loaded when a run starts. It has global state: a process can hold one in its life.
#pragma once

#include <deque>
#include <string>
#include <string_view>
#include <vector>

namespace tandem::spice {

/// Hears of an analysis as it runs. The calls come between C frames, and must not throw.
class AnalysisListener {
 public:
  /// One of ngspice's vectors at a point, in the library's layout.
  struct Value {
    char* name;
    double real;
    double imaginary;
    bool is_scale;
    bool is_complex;
  };

  virtual ~AnalysisListener() = default;
  virtual void accept_point(const Value* const* values, int count) = 0;
  virtual double source_value(std::string_view name, double time) = 0;
  /// Comes before a step, once breakpoints have shortened it.
  virtual void choose_step(double& step) = 0;
  /// Comes after an attempt, with the step that ngspice's error control would take next.
  virtual void end_attempt(double next_step, bool rejected) = 0;
  /// An XSPICE node has taken a level, '0', '1' or 'U'. Comes before the point that shows it.
  virtual void change_level(std::string_view node, char level, double time) = 0;
};

class Library {
 public:
  /// Throws InputError if the library is missing.
  explicit Library(AnalysisListener& listener);
  Library(const Library&) = delete;
  Library& operator=(const Library&) = delete;

  /// Reads a circuit in the place of any earlier one, and runs none of its .control blocks.
  /// Returns false if ngspice refuses it.
  bool load(std::vector<std::string> lines);
  /// Returns the lines that the command prints.
  std::vector<std::string> ask(std::string command);
  /// For an analysis, which may never return. The command must outlast it.
  void run(std::string& command) { command_(command.data()); }
  bool has_exited() const { return has_exited_; }

  /// The XSPICE nodes of the loaded circuit.
  std::vector<std::string> event_nodes();
  /// Makes the analysis report their changes.
  void follow_event_nodes();
  void set_breakpoint(double time) { set_breakpoint_(time); }

  /// The first and last of ngspice's warnings and errors.
  std::deque<std::string>& messages() { return messages_; }

 private:
  struct Callbacks;

  AnalysisListener& listener_;
  void* handle_;
  int (*command_)(char*) = nullptr;
  bool (*set_breakpoint_)(double) = nullptr;
  bool has_exited_ = false;
  std::vector<std::string>* answer_ = nullptr;
  std::vector<std::string> followed_nodes_;
  std::deque<std::string> messages_;
};

}  // namespace tandem::spice
