// The memory on which a model's compiled code runs: the current discrete state, the constants, and
// the locals of functions, which need no stack since UPPAAL has no recursion.
#pragma once

#include <cstdint>
#include <functional>
#include <set>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "formal/zones/bound.hpp"

namespace tandem::ta {

/// A discrete state is packed into words: first those that tell states apart, then meta variables.
using Word = std::uint32_t;

/// Stands for the line of a query, which is not a line of the model.
constexpr int query_line = -1;

/// A range error, a division by zero or the like, which aborts a verification.
class InvalidEvaluation : public std::runtime_error {
 public:
  InvalidEvaluation(const std::string& cause, int source_line)
      : std::runtime_error(cause), line(source_line) {}

  int line;
};

enum class Storage : std::uint8_t { constant, local, state, meta };

/// One integer of memory. That of a clock or a channel is a constant: its number.
struct Cell {
  int low = 0;
  int high = 0;
  int word = -1;  ///< where it is packed, if it is part of the state
  Word mask = 0;
  std::uint8_t shift = 0;
  Storage storage = Storage::constant;
};

struct ClockReset {
  int clock = 0;
  int value = 0;
};

/// What clocks have been compared with so far, where the text of the model does not tell. An
/// abstraction that is built on this is sound for a search during which nothing is added.
struct ClockUsage {
  std::vector<std::int64_t> ceilings;  ///< for each comparison in the text; -1 before its first use
  std::set<Constraint> diagonals;      ///< each with left < right
  int largest_reset = 0;
  bool grew = false;
};

class Machine {
 public:
  /// Returns the address. Only constants and locals may be added after `seal`.
  int add_cell(Storage storage, int low, int high, int value, std::string name);
  /// Makes a cell that has been initialized read-only.
  void freeze(int address);
  /// Lays out the packed state.
  void seal();

  int size() const { return static_cast<int>(cells_.size()); }
  const Cell& cell(int address) const { return cells_[address]; }
  const std::string& name(int address) const { return names_[address]; }
  int read(int address) const { return values_[address]; }
  std::span<const int> read(int address, int count) const {
    return std::span(values_).subspan(address, count);
  }

  /// Throws InvalidEvaluation, with `line`, if the value is out of the cell's range.
  void write(int address, int value, int line) {
    const Cell& target = cells_[address];
    if (value < target.low || value > target.high) {
      out_of_range(address, value, line);
    }
    if (target.word >= 0 && values_[address] != value) {
      journal_.push_back({address, values_[address]});
      pack(target, value);
    }
    values_[address] = value;
  }

  /// The current state, packed.
  std::span<const Word> state() const { return state_; }
  std::size_t key_words() const { return key_words_; }
  void load(const Word* state);

  /// `undo(mark())` takes back the writes to the state in between.
  std::size_t mark() const { return journal_.size(); }
  void undo(std::size_t mark);

  /// Counts one turn of a loop. Throws InvalidEvaluation if there have been too many since `rest`.
  void count_iteration(int line);
  void rest() { iterations_ = 0; }

  std::vector<Constraint> constraints;  ///< guards and invariants append their clock constraints
  std::vector<ClockReset> resets;       ///< updates append their assignments to clocks
  std::vector<int> stopped;             ///< invariants append the clocks whose rate is 0
  ClockUsage usage;
  std::vector<std::function<int(std::span<const int>)>> natives;

 private:
  struct Overwritten {
    int address;
    int value;
  };

  void pack(const Cell& target, int value) {
    const Word bits = static_cast<Word>(value) - static_cast<Word>(target.low);
    Word& word = state_[target.word];
    word = (word & ~(target.mask << target.shift)) | (bits << target.shift);
  }
  [[noreturn]] void out_of_range(int address, int value, int line) const;

  std::vector<Cell> cells_;
  std::vector<int> values_;
  std::vector<std::string> names_;
  std::vector<Word> state_;
  std::vector<std::vector<int>> cells_of_word_;
  std::size_t key_words_ = 0;
  std::vector<Overwritten> journal_;
  int iterations_ = 0;
};

}  // namespace tandem::ta
