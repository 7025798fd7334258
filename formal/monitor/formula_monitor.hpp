// Judges one property. It keeps what the property reads of each moment as a row, evaluates the
// conditions on a batch of rows, and hands those to the monitors of truth and of the margin.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>

#include "formal/monitor/interpolation.hpp"
#include "formal/monitor/margin_monitor.hpp"
#include "formal/monitor/verdict_tracker.hpp"
#include "formal/verdict.hpp"
#include "model/system/property.hpp"

namespace tandem::stl {

/// What is asked of the monitor of a property.
struct Duties {
  bool verdict = true;
  bool margin = true;
  bool prompt = false;  ///< to judge each moment as it comes, rather than many at a time
};

/// A verdict, before it is put into words.
struct Judgement {
  Outcome outcome = Outcome::inconclusive;
  bool by_end = false;  ///< it took the end of the trace
  Wide tick = 0;        ///< at which it came
  /// If violated: the part that failed, and the tick at which it was false. If still open, that
  /// tick is where the operand of a root `always` first is.
  std::string part;
  Wide part_tick = 0;
  bool part_is_all = false;         ///< it is all that the root operator applies to
  std::vector<std::string> values;  ///< what the failed condition read
  std::optional<Wide> first_unknown;
};

/// The formula as the user wrote it. Nothing if only one with watches is known.
std::optional<Formula> stated_formula(const Property& property);

class FormulaMonitor {
 public:
  /// `signals` must have every name of the property, and outlive it.
  FormulaMonitor(const Property& property, const Signals& signals, Duties duties);

  /// Whether the property has a comparison to measure a margin on.
  static bool has_margin(const Property& property, const Signals& signals);

  /// A moment of the instant at `tick`, which is that of the last `pass`.
  void observe(Wide tick, const Readings& readings);
  /// The instant at `tick` begins with a moment in which all is as it was.
  void observe_unchanged(Wide tick) { known_ = std::max(known_, instant_at(tick) + 1); }
  /// What holds once the events of that instant are over.
  void observe_after(Wide tick, const Readings& readings);
  /// Time goes from one tick to the next instant, where the varying signals show `arrival`.
  void pass(Wide from, Wide to, const Readings& arrival);
  /// Judges the rows that wait.
  void catch_up();
  /// The trace is complete, with the instant at `tick`. `after` is as for `observe_after`.
  void end(Wide tick, const Readings& after);

  /// It has its verdict, and no margin to go on with.
  bool is_done() const { return judgement_ && !measures_; }
  /// A `pass` up to here may be left out, unless there is a moment to observe first.
  Position quiet_until() const {
    const bool is_plain =
        duties_.prompt && !measures_ && varying_columns_.empty() && sides_.size() == 1;
    return is_plain ? sides_[0].truth.quiet_until() : 0;
  }
  const std::optional<Judgement>& judgement() const { return judgement_; }
  /// The first tick to which a `pass` violates it if nothing changes; `never` if there is none.
  Ticks failure_ahead();
  /// Up to the last `catch_up`. Of an open verdict, the bound that is nearer to zero.
  std::optional<Robustness> margin(Outcome outcome) const;
  const std::vector<Slot>& varying() const { return layout_.varying; }
  bool is_curved() const { return interpolation_.is_curved(); }

 private:
  struct Condition {
    Expression located;
    ConditionProgram truth;
    std::optional<ConditionProgram> margin;
    double last_truth = 0;
    double last_tested = 0;  ///< as `last_truth`, but it may be unknown
    double last_margin = 0;
    double drift = 0;  ///< of the margin, since the last sample
  };
  /// Where a condition is unknown, one side takes it as helps the property, and a second as harms
  /// it. A verdict is one that both share.
  struct Side {
    VerdictTracker truth;
    MarginMonitor margin;
  };

  void compile(const Formula& located);
  void refine_margins();
  const double* last_row() const { return rows_.data() + (count_ - 1) * layout_.width(); }
  void add_row(Position position, const double* row, bool only_for_margin = false);
  void add_moment(Position position);
  void gather(const Readings& readings);
  void evaluate(std::size_t condition);
  void hold_truths(double last, std::span<double> truths, std::span<double> margins) const;
  void settle_unknowns(std::size_t condition, std::span<double> truths, std::size_t side);
  void note_drift(Condition& condition, Span need, std::span<const double> margins);
  void take_verdict();
  void explain(const TruthMonitor& monitor);
  void explain_condition(std::size_t condition, bool value, const double* row);

  std::shared_ptr<const OperatorGraph> graph_;
  Duties duties_;
  bool measures_ = false;
  bool is_leads_to_ = false;
  RowLayout layout_;
  std::vector<Condition> conditions_;
  Interpolation interpolation_;
  std::vector<std::size_t> varying_columns_;
  std::vector<Side> sides_;
  std::optional<Judgement> judgement_;

  std::vector<double> rows_;  ///< the first `judged_` of them are, and are kept for comparison
  std::vector<Position> positions_;
  std::vector<char> only_for_margin_;
  std::size_t count_ = 0;
  std::size_t judged_ = 0;
  std::size_t capacity_ = 0;
  std::vector<double> row_;
  std::vector<double> arrival_;
  std::optional<Wide> arrival_tick_;  ///< where it goes, if the next moment differs from it
  std::vector<double> stack_;
  std::vector<double> truths_;

  Position known_ = 0;  ///< the rows tell all that is before it
  std::optional<Position> premise_ends_;
  std::optional<Wide> first_unknown_;
  double error_ = 0;
  bool has_ended_ = false;
};

}  // namespace tandem::stl
