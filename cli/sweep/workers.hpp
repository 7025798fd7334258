// The processes that make a sweep's runs, one after another each. A run that crashes or hangs takes
// only its worker along, and a new one takes its place. They are forked, so this process must have
// no other thread.
#pragma once

#include <sys/types.h>

#include <functional>
#include <string>
#include <vector>

#include "base/stopwatch.hpp"
#include "base/temporary_folder.hpp"
#include "engine/sweep/study.hpp"

namespace tandem::sweep {

class Workers {
 public:
  using TakeRow = std::function<void(const std::string& line)>;

  /// `take` gets each run's row. `on_idle` is called at least ten times a second while they work,
  /// and may throw.
  Workers(const Study& study, std::size_t count, TakeRow take, std::function<void()> on_idle);
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  /// Kills them, and removes what their unfinished runs wrote.
  ~Workers();

  /// Waits for a free worker, and hands it the run.
  void start(RunNumber run, const Values& values);
  /// Waits until all runs have ended.
  void finish();

 private:
  struct Worker {
    pid_t process = 0;  ///< which leads a group with its participants; 0 if there is none
    int socket = -1;
    bool busy = false;
    RunNumber run = 0;
    Values values;
    Stopwatch spent;
  };

  std::filesystem::path log_of(const Worker& worker) const;
  void spawn(Worker& worker);
  [[noreturn]] void serve(int socket, const std::filesystem::path& log) const;
  /// Returns its wait status.
  static int dismiss(Worker& worker);
  void await_any();

  const Study& study_;
  TakeRow take_;
  std::function<void()> on_idle_;
  TemporaryFolder scratch_;
  std::vector<Worker> workers_;
};

}  // namespace tandem::sweep
