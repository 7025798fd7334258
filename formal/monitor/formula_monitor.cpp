#include "formal/monitor/formula_monitor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

namespace tandem::stl {
namespace {

/// A batch stays within the processor's cache.
constexpr std::size_t cells_per_batch = 8192;
constexpr std::size_t rows_per_batch = 512;

bool names_a_watch(std::string_view text) {
  return text.find(".__") != std::string_view::npos;
}

bool same_rows(const double* a, const double* b, std::size_t width) {
  return std::equal(a, a + width, b,
                    [](double x, double y) { return std::memcmp(&x, &y, sizeof x) == 0; });
}

}  // namespace

std::optional<Formula> stated_formula(const Property& property) {
  if (property.stated.empty()) {
    return names_a_watch(to_text(property)) ? std::nullopt : std::optional(formula_of(property));
  }
  Formula stated = formula_of(read_property({property.name, property.stated, property.where}));
  const auto shape_of = [](const Formula& formula) {
    return to_text(with_conditions(formula, [](auto&) { return Expression::number(0); }));
  };
  if (shape_of(stated) != shape_of(formula_of(property))) {
    throw InputError(property.name + ": the stated formula is not the one that is judged");
  }
  return stated;
}

bool FormulaMonitor::has_margin(const Property& property, const Signals& signals) {
  const std::optional<Formula> stated = stated_formula(property);
  return stated && std::ranges::any_of(conditions_in(*stated), [&](const Expression* condition) {
           return ConditionProgram::has_margin(*condition, signals);
         });
}

FormulaMonitor::FormulaMonitor(const Property& property, const Signals& signals, Duties duties)
    : graph_(std::make_shared<OperatorGraph>(
          stated_formula(property).value_or(formula_of(property)), signals.time_base)),
      duties_(duties),
      measures_(duties.margin && has_margin(property, signals)),
      is_leads_to_(property.form == Property::Form::leads_to),
      layout_{&signals},
      sides_{{VerdictTracker(*graph_), MarginMonitor(*graph_)}} {
  compile(formula_of(property));
  if (measures_ && signals.lines_are_exact && !layout_.varying.empty()) {
    refine_margins();
  }
  interpolation_.fix_layout(layout_);
  for (const Slot slot : layout_.varying) {
    varying_columns_.push_back(layout_.column(value_index(slot)));
    varying_columns_.push_back(layout_.column(flag_index(slot)));
  }
  row_.resize(layout_.width());
  capacity_ = std::clamp<std::size_t>(cells_per_batch / (layout_.width() + 1), 2, rows_per_batch);
}

void FormulaMonitor::compile(const Formula& located) {
  const std::vector<const Expression*> stated = conditions_in(graph_->formula());
  for (const Expression* expression : conditions_in(located)) {
    const std::size_t i = conditions_.size();
    const Node& node = graph_->nodes()[graph_->conditions()[i]];
    Condition& condition =
        conditions_.emplace_back(*expression, ConditionProgram::truth(*expression, layout_));
    interpolation_.watch(*expression, layout_);
    if (measures_ && node.polarity != 0) {
      condition.margin = ConditionProgram::margin(*stated[i], *expression, layout_);
      // An extreme may lie at the end of a window, between two samples.
      interpolation_.stop_at(tick_of(node.need.start));
      interpolation_.stop_at(tick_of(node.need.end - 1));
    }
  }
}

void FormulaMonitor::refine_margins() {
  Wide horizon = 0;
  Wide shortest = tick_of(forever);
  for (const Node& node : graph_->nodes()) {
    interpolation_.measure_at(tick_of(node.need.start));
    interpolation_.measure_at(tick_of(node.need.end - 1));
    horizon = std::max(horizon, tick_of(node.need.end - 1));
    const Wide width = tick_of(node.last.shift - node.first.shift);
    shortest = width > 0 ? std::min(shortest, width) : shortest;
  }
  interpolation_.subdivide(horizon, shortest);
  for (const Condition& condition : conditions_) {
    if (condition.margin) {
      interpolation_.watch_margin(condition.located, layout_);
    }
  }
}

void FormulaMonitor::gather(const Readings& readings) {
  for (std::size_t column = 0; column < row_.size(); ++column) {
    row_[column] = readings[layout_.sources[column]];
  }
}

void FormulaMonitor::add_row(Position position, const double* row, bool only_for_margin) {
  const std::size_t width = layout_.width();
  if (count_ == capacity_) {
    catch_up();
  }
  if (count_ == positions_.size()) {
    positions_.emplace_back();
    only_for_margin_.emplace_back();
    rows_.resize(rows_.size() + width);
  }
  double* const cells = rows_.data() + count_ * width;
  for (std::size_t column = 0; column < width; ++column) {
    cells[column] = row[column];
  }
  only_for_margin_[count_] = static_cast<char>(only_for_margin);
  positions_[count_++] = position;
  known_ = position + 1;
}

/// Adds `row_`, unless it would change nothing.
void FormulaMonitor::add_moment(Position position) {
  if (count_ == 0 || !same_rows(row_.data(), last_row(), row_.size())) {
    add_row(std::max(position, known_), row_.data());
    if (duties_.prompt) {
      catch_up();
    }
  }
}

void FormulaMonitor::observe(Wide tick, const Readings& readings) {
  gather(readings);
  // The values that the signals were heading for count, though they never hold.
  if (arrival_tick_ && !same_rows(row_.data(), arrival_.data(), row_.size())) {
    add_row(instant_at(*arrival_tick_), arrival_.data());
  }
  arrival_tick_.reset();
  add_moment(instant_at(tick));
  observe_unchanged(tick);  // it takes up a moment even if it needed no row
}

/// For `-->`, that an event is over is a response within the instant.
void FormulaMonitor::observe_after(Wide tick, const Readings& readings) {
  gather(readings);
  add_moment(is_leads_to_ ? instant_at(tick) : gap_of(instant_at(tick)));
}

void FormulaMonitor::pass(Wide from, Wide to, const Readings& arrival) {
  if (varying_columns_.empty()) {
    known_ = instant_at(to);
  } else {
    row_.assign(last_row(), last_row() + row_.size());
    arrival_ = row_;
    for (const std::size_t column : varying_columns_) {
      arrival_[column] = arrival[layout_.sources[column]];
    }
    const Interpolation::Leg leg{from, to, row_, arrival_};
    const std::vector<Interpolation::Stop>& stops = interpolation_.stops(leg);
    for (auto stop = stops.begin(); stop != stops.end();) {
      const Wide tick = stop->tick;
      const std::span<double> row = interpolation_.row_at(leg, tick);
      bool crosses = false;
      bool only_for_margin = true;
      for (; stop != stops.end() && stop->tick == tick; ++stop) {
        only_for_margin = only_for_margin && stop->only_for_margin;
        if (stop->crossing_column) {
          row[*stop->crossing_column] = 1;
          crosses = true;
        }
      }
      add_row(instant_at(tick), row.data(), only_for_margin);
      if (crosses) {
        add_row(gap_of(instant_at(tick)), interpolation_.row_at(leg, tick).data());
      }
    }
    const bool has_room = to - 1 > from && known_ <= instant_at(to - 1);
    arrival_tick_ = has_room ? std::optional(to - 1) : std::nullopt;
    known_ = instant_at(arrival_tick_.value_or(to));
  }
  if (duties_.prompt) {
    catch_up();
  }
}

/// No condition changes at a row that is only for the margin, though rounding may make it seem to.
void FormulaMonitor::hold_truths(double last, std::span<double> truths,
                                 std::span<double> margins) const {
  for (std::size_t i = 0; i < truths.size(); last = truths[i++]) {
    if (only_for_margin_[judged_ + i] != 0 && truths[i] != last) {
      truths[i] = last;
      if (!margins.empty()) {
        margins[i] = std::isfinite(margins[i]) ? 0 : std::nan("");
      }
    }
  }
}

/// A `rise` has no side that helps, so what is unknown below one keeps its last value.
void FormulaMonitor::settle_unknowns(std::size_t index, std::span<double> truths,
                                     std::size_t side) {
  const int polarity = graph_->nodes()[graph_->conditions()[index]].polarity;
  double last = conditions_[index].last_truth;
  for (double& truth : truths) {
    last = truth = truth != unknown_truth ? truth
                   : polarity == 0        ? last
                                          : (polarity > 0) == (side == 0);
  }
  conditions_[index].last_truth = side + 1 == sides_.size() ? last : conditions_[index].last_truth;
}

void FormulaMonitor::note_drift(Condition& condition, Span need, std::span<const double> margins) {
  // The row at the end of the need is exact on a line, but on a curve lies between samples.
  need.end = layout_.signals->lines_are_exact ? instant_of(need.end - 1) : need.end;
  for (std::size_t i = 0; i < margins.size(); ++i) {
    const std::size_t row = judged_ + i;
    const double step = std::abs(margins[i] - std::exchange(condition.last_margin, margins[i]));
    if (row > 0 && positions_[row] - positions_[row - 1] > instant_at(1) && std::isfinite(step)) {
      condition.drift += step;
      if (condition.drift > error_ && positions_[row] >= need.start &&
          positions_[row - 1] < need.end) {
        error_ = condition.drift;
      }
    }
    condition.drift =
        interpolation_.is_sampled(&rows_[row * layout_.width()]) ? 0 : condition.drift;
  }
}

void FormulaMonitor::evaluate(std::size_t index) {
  Condition& condition = conditions_[index];
  const std::size_t count = count_ - judged_;
  const Position* const positions = &positions_[judged_];
  const auto run = [&](const ConditionProgram& program, std::vector<double>& stack) {
    return program.run(rows_.data() + judged_ * layout_.width(), layout_.width(), count, stack);
  };
  const double last_tested = condition.last_tested;
  for (std::size_t side = 0; side < sides_.size(); ++side) {
    const std::span<double> truths = run(condition.truth, truths_);
    std::span<double> margins;
    if (condition.margin) {
      margins = run(*condition.margin, stack_);
    }
    if (!varying_columns_.empty()) {
      hold_truths(last_tested, truths, margins);
      condition.last_tested = truths.back();
    }
    if (premise_ends_ == positions[count - 1] && index == 0) {
      truths.back() = 0;
      std::ranges::fill(margins.last(std::min<std::size_t>(margins.size(), 1)), -infinity);
    }
    if (const auto unknown = std::ranges::find(truths, unknown_truth); unknown != truths.end()) {
      if (sides_.size() == 1) {
        sides_.push_back(Side(sides_[0]));
        first_unknown_ = tick_of(positions[unknown - truths.begin()]);
      }
      for (std::size_t i = 0; i < margins.size(); ++i) {
        margins[i] = truths[i] == unknown_truth ? std::nan("") : margins[i];
      }
      settle_unknowns(index, truths, side);
    } else {
      condition.last_truth = truths.back();
    }
    for (std::size_t i = 0; duties_.verdict && !judgement_ && i < count; ++i) {
      sides_[side].truth.set(index, positions[i], truths[i] != 0);
    }
    for (std::size_t i = 0; measures_ && i < count; ++i) {
      const bool has_number = !margins.empty() && !std::isnan(margins[i]);
      sides_[side].margin.set(index, positions[i],
                              has_number       ? margins[i]
                              : truths[i] != 0 ? infinity
                                               : -infinity);
    }
    if (side == 0 && !varying_columns_.empty()) {
      note_drift(condition, graph_->nodes()[graph_->conditions()[index]].need, margins);
    }
  }
}

void FormulaMonitor::catch_up() {
  for (std::size_t i = 0; judged_ < count_ && i < conditions_.size(); ++i) {
    evaluate(i);
  }
  for (std::size_t side = 0; count_ > 0 && side < sides_.size(); ++side) {
    if (duties_.verdict && !judgement_) {
      sides_[side].truth.advance(known_);
    }
    if (measures_) {
      sides_[side].margin.advance(known_);
    }
  }
  take_verdict();
  if (count_ > 1) {
    std::copy_n(last_row(), layout_.width(), rows_.begin());
    positions_[0] = positions_[count_ - 1];
    count_ = 1;
  }
  judged_ = count_;
}

void FormulaMonitor::end(Wide tick, const Readings& after) {
  if (is_leads_to_) {  // it is a response at the last instant too, but no premise
    catch_up();
    gather(after);
    premise_ends_ = std::max(instant_at(tick), known_);
    add_row(*premise_ends_, row_.data());
  }
  known_ = gap_of(instant_at(tick));
  catch_up();
  has_ended_ = true;
  if (!duties_.verdict || judgement_) {
    return;
  }
  for (Side& side : sides_) {
    side.truth.close(known_);
  }
  take_verdict();
  if (!judgement_) {
    judgement_ = Judgement{.by_end = true, .tick = tick, .first_unknown = first_unknown_};
    const VerdictTracker& open = sides_[0].truth;
    judgement_->part_tick =
        is_leads_to_ && !open.verdict() ? tick_of(open.monitor().open_since()) : 0;
  }
}

void FormulaMonitor::take_verdict() {
  const bool fails = sides_.front().truth.verdict() == false;
  if (judgement_ || (!fails && sides_.back().truth.verdict() != true)) {
    return;
  }
  const TruthMonitor& monitor = (fails ? sides_.front() : sides_.back()).truth.monitor();
  judgement_ = Judgement{fails ? Outcome::violated : Outcome::satisfied, has_ended_,
                         tick_of(monitor.now() - 1)};
  if (fails) {
    explain(monitor);
  }
}

void FormulaMonitor::explain(const TruthMonitor& monitor) {
  const TruthMonitor::Cause cause = monitor.cause();
  const Node& node = graph_->nodes()[cause.node];
  const bool value = cause.value != node.negates_part;
  const Formula& whole = graph_->formula();
  judgement_->part_tick = tick_of(cause.at);
  judgement_->part_is_all = node.part == &whole || node.part == whole.operands.data();
  judgement_->part = value ? "not (" + to_text(*node.part) + ")" : to_text(*node.part);
  // Only the row that brought the verdict is sure to be at hand.
  const auto positions = std::span(positions_).first(count_);
  const auto later = std::ranges::lower_bound(positions, monitor.now());
  if (node.kind == Node::Kind::condition && later != positions.begin() && later[-1] <= cause.at) {
    const std::vector<std::size_t>& nodes = graph_->conditions();
    explain_condition(std::ranges::find(nodes, cause.node) - nodes.begin(), value,
                      rows_.data() + (later - 1 - positions.begin()) * layout_.width());
  }
  if (names_a_watch(judgement_->part)) {
    judgement_->part.clear();
  }
}

void FormulaMonitor::explain_condition(std::size_t index, bool value, const double* row) {
  const Expression* located = &conditions_[index].located;
  for (const std::string& name : names_in(*located)) {
    const Slot slot = layout_.signals->slot_of.at(name);
    if (layout_.signal(name).kind == Signal::Kind::event) {
      const bool fires = row[layout_.column(flag_index(slot))] != 0;
      judgement_->values.push_back(name + (fires ? " fires" : " does not fire"));
    } else if (!names_a_watch(name)) {
      judgement_->values.push_back(
          fmt::format("{} = {}", name, row[layout_.column(value_index(slot))]));
    }
  }
  const Expression* stated = &graph_->nodes()[graph_->conditions()[index]].part->condition;
  while (!value && stated->op == located->op &&
         (stated->op == Op::logical_and || stated->op == Op::imply)) {
    const double left =
        ConditionProgram::truth(located->operands[0], layout_).run(row, 0, 1, stack_)[0];
    const std::size_t failed = stated->op == Op::logical_and && left == 0 ? 0 : 1;
    stated = &stated->operands[failed];
    located = &located->operands[failed];
    judgement_->part_is_all = false;
  }
  judgement_->part = value ? judgement_->part : to_text(*stated);
}

Ticks FormulaMonitor::failure_ahead() {
  const Position failure = judgement_ || count_ == 0 ? forever : sides_[0].truth.failure_ahead();
  return failure == forever ? never : static_cast<Ticks>(tick_of(failure)) + 1;
}

std::optional<Robustness> FormulaMonitor::margin(Outcome outcome) const {
  const DatedMargin least = sides_.back().margin.bound(false, has_ended_);
  const DatedMargin most = sides_.front().margin.bound(true, has_ended_);
  const bool is_open = outcome == Outcome::inconclusive;
  const bool takes_least =
      is_open ? std::abs(least.value) < std::abs(most.value) : outcome == Outcome::satisfied;
  const DatedMargin& margin = takes_least ? least : most;
  if (std::isinf(margin.value)) {
    return is_open ? std::nullopt : std::optional(Robustness{margin.value});
  }
  return Robustness{margin.value + 0.0, layout_.signals->time_at(tick_of(margin.at)), error_};
}

}  // namespace tandem::stl
