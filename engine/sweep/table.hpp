// sweep.csv. Each row is appended as its run ends, so the table is also the record from which a
// sweep that was cut off goes on. It is put into order at the end.
#pragma once

#include <fstream>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "base/folder_lock.hpp"
#include "engine/sweep/study.hpp"

namespace tandem::sweep {

/// A row's cells.
using Row = std::vector<std::string>;

class Table {
 public:
  struct Counts {
    RunNumber rows = 0;
    RunNumber violated = 0;
    RunNumber failed = 0;
    RunNumber warned = 0;
    std::string first_failure;  ///< "run 3: ..."
    std::string first_warning;
  };

  /// Takes over the rows of an earlier sweep with this `identity`. Throws InputError if the folder
  /// holds another sweep, or one that is under way. `study` must outlive it.
  Table(const Study& study, const std::string& identity);

  bool has(RunNumber run) const { return run < done_.size() && done_[run]; }
  const Counts& counts() const { return counts_; }
  /// Passes over a line that is no whole row, or whose run has one. Throws RunError.
  void add(const std::string& line);
  void sort();
  void for_each_row(const std::function<void(const Row&)>& take) const;

  static Row cells_of(const std::string& line);

 private:
  /// False if the line is to be passed over.
  bool count(const std::string& line);

  const Study& study_;
  const std::filesystem::path file_;
  const std::string header_;
  FolderLock lock_;
  std::ofstream stream_;
  std::vector<bool> done_;
  Counts counts_;
};

}  // namespace tandem::sweep
