// A set of states that remembers how the variables go together, so that a rotation does not make
// it grow: a centre, plus any part of each generator in either direction, plus a small box.
#pragma once

#include <vector>

#include "formal/hybrid/box.hpp"

namespace tandem::hybrid {

/// a x[i] + b x[j] is in `range`.
struct Strip {
  std::size_t i = 0;
  std::size_t j = 0;
  double a = 0;
  double b = 0;
  Interval range;

  bool meets(const Box& box) const;
};

/// `weights` are, for each variable, the size that counts as 1.
class Zonotope {
 public:
  /// Holds the first `size` sides of the box. It says nothing of a side that is not bounded.
  Zonotope(const Box& box, std::size_t size);

  double centre(std::size_t i) const { return centre_[i]; }
  /// It has gathered so many generators that it should be replaced by its box.
  bool is_overgrown() const;
  Box bounding_box() const;
  /// A strip that holds it, and runs along its longest generator in the two variables.
  Strip strip(std::size_t i, std::size_t j, const std::vector<double>& weights) const;

  /// Follows y' = A y + b for some time in `seconds`, where y is the offset from the centre, A is
  /// anywhere in `slopes` (by rows), and b anywhere in `speeds`. False if the step is too long; the
  /// zonotope is then of no further use.
  bool advance(const Box& slopes, const Box& speeds, Interval seconds,
               const std::vector<double>& weights);

  /// The offset from the centre becomes `transition` times itself plus `offset`. For long runs: it
  /// keeps the number of generators within a limit.
  void follow(const Box& transition, const Box& offset, const std::vector<double>& weights);
  std::size_t generator_count() const { return generators_.size() / size_; }

 private:
  void reduce(std::size_t kept, const std::vector<double>& weights);
  void turn_slack_into_generators();
  std::vector<double> generator_radii() const;
  void map(const Box& transition, const Box& offset);

  std::size_t size_;
  std::vector<double> centre_;
  std::vector<double> generators_;  ///< one vector after another
  std::vector<double> slack_;       ///< the radii of the box
  int steps_ = 0;
};

}  // namespace tandem::hybrid
