#include "formal/hybrid/prover.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "formal/hybrid/horizon.hpp"

namespace tandem::hybrid {
namespace {

using Form = Property::Form;

/// A comparison of the plant with a machine's variables is split into at most this many cases.
constexpr std::size_t max_comparison_cases = 256;

/// Cells are of no use long before this.
constexpr std::size_t max_variables_in_cells = 32;

/// A query that only a search of every state can answer.
constexpr const char* whole_search = "sup: ode_span";

/// Names that no component can have, which the translation therefore asks the plant about.
constexpr std::string_view flag_prefix = "__plant.";
constexpr const char* plant_time = "__time.t";

/// The translation has an exact clock for `t < 5` in a safety claim. Any other `t` is the plant's.
Expression with_plant_time(Expression expression, bool in_safety_claim) {
  if (is_logical(expression.op)) {
    for (Expression& operand : expression.operands) {
      operand = with_plant_time(std::move(operand), in_safety_claim);
    }
    return expression;
  }
  if (in_safety_claim && is_comparison(expression.op) && names_in(expression).size() == 1 &&
      std::ranges::count(expression.operands, Expression::name("t")) == 1) {
    return expression;
  }
  return substitute(expression, [](const std::string& name) {
    return name == "t" ? std::optional(Expression::name(plant_time)) : std::nullopt;
  });
}

/// The claims, silent about the states in which the automaton stands for no solution.
std::vector<Property> guarded(std::vector<Property> claims) {
  const auto flag = [](const char* name) {
    return Expression::name(std::string(flag_prefix) + name);
  };
  const auto both = [](Op op, Expression a, Expression b) {
    return Expression{op, 0, {}, {std::move(a), std::move(b)}};
  };
  for (Property& claim : claims) {
    const bool is_universal = claim.form == Form::always || claim.form == Form::potentially_always;
    claim.p = both(is_universal ? Op::imply : Op::logical_and, flag(plant_is_enclosed),
                   with_plant_time(claim.p, is_safety(claim)));
    claim.q = with_plant_time(claim.q, is_safety(claim));
    if (claim.form == Form::eventually) {
      claim.p = both(Op::logical_or, flag(plant_is_impossible), claim.p);
    } else if (claim.form == Form::leads_to && !claim.within) {
      claim.q = both(Op::logical_or, flag(plant_is_impossible), claim.q);
    }
  }
  return claims;
}

std::optional<Duration> common_horizon(const std::vector<Property>& claims) {
  std::optional<Duration> latest;
  for (const Property& claim : claims) {
    const std::optional<Duration> own = horizon_of(claim);
    if (!own) {
      return std::nullopt;
    }
    latest = std::max(latest, own);
  }
  return latest;
}

bool ends_in_timeless_loop(const CheckResult& result) {
  return result.trace && result.trace->ending == ConcreteTrace::Ending::loops &&
         std::ranges::all_of(std::span(result.trace->steps).subspan(result.trace->loop_start),
                             [](const ConcreteStep& step) { return step.delay.numerator == 0; });
}

Interval enclose_duration(const Duration& duration) {
  const auto whole = [](Wide number) {
    const auto nearest = static_cast<double>(number);
    return nearest < 0x1p53 ? Interval(nearest) : nearest * Interval(1 - 1e-15, 1 + 1e-15);
  };
  return whole(duration.numerator()) / whole(duration.denominator());
}

}  // namespace

Prover::Prover(const System& system, const Wiring& wiring, const std::vector<Property>& claims,
               const std::vector<std::string>& measures, const CheckLimits& limits)
    : builder_(system),
      translation_(system, wiring, guarded(claims)),
      limits_(limits),
      time_base_(system.time_base),
      horizon_(common_horizon(claims)),
      is_live_(std::ranges::any_of(claims, is_liveness)),
      looks_(!std::ranges::all_of(claims, is_safety)) {
  for (const std::string& output : translation_.heard_plant_outputs()) {
    builder_.observe(output);
  }
  for (const std::string& name : measures) {
    builder_.measure(name);
  }
  // The first translation only tells the builder which comparisons the machines and claims make.
  build("");
  plant_ = builder_.finish();
  quanta_.emplace(plant_, system.time_base.seconds(system.stop));
}

std::optional<std::string> Prover::condition(const Expression& expression, bool in_property) {
  const bool is_name = expression.op == Op::name;
  if (is_name && expression.text.starts_with(flag_prefix)) {
    return expression.text.substr(flag_prefix.size());
  }
  if (is_name ? !builder_.is_boolean(expression.text) : !is_comparison(expression.op)) {
    return std::nullopt;
  }
  bool varies = false;
  for (const std::string& name : names_in(expression)) {
    if (translation_.value_of(name)) {
      continue;
    }
    if (name != plant_time && (!builder_.owns(name) || builder_.is_event(name))) {
      return std::nullopt;
    }
    varies = varies || !builder_.is_boolean(name);
  }
  const Reading reading = in_property ? (varies ? Reading::watch : Reading::output)
                                      : (varies ? Reading::machine : Reading::signal);
  return by_cases(expression, reading, reading == Reading::watch, 1);
}

/// The values that machines set, inputs of the plant among them, are put in one by one. They can
/// change within an instant, where the plant's automaton does not move, so no atom may read them.
/// With `lags`, they reach the condition through the plant.
std::string Prover::by_cases(const Expression& expression, Reading reading, bool lags,
                             std::size_t cases) {
  using Judge = PlantBuilder::Judge;
  const std::vector<std::string> names = names_in(expression);
  const auto is_set = [this](const std::string& name) {
    return translation_.value_of(name).has_value();
  };
  const auto name = std::ranges::find_if(names, is_set);
  if (names.empty()) {
    const Interval truth = IntervalFunction(expression, {}, 0)({});
    if (truth.is_point()) {
      return formula_text(Expression::number(truth.lo));
    }
  }
  if (name == names.end()) {
    const Expression expanded = builder_.expand(expression);
    if (std::ranges::any_of(names_in(expanded), is_set)) {
      return by_cases(expanded, reading, reading >= Reading::output, cases);
    }
    const Judge judge = reading == Reading::watch     ? Judge::watch
                        : reading == Reading::machine ? Judge::machine
                                                      : Judge::plant;
    return formula_text(builder_.condition(expanded, judge), reading == Reading::output);
  }
  Term term = translation_.value_of(*name).value();
  if (lags) {
    lagging_.insert(term.text);
    term.text = PlantSeam::lagged(term.text);
  }
  cases *= term.domain.size();
  if (cases > max_comparison_cases) {
    throw InputError(fmt::format("{} has more than {} cases, since {} has {} values",
                                 in_quotes(to_text(expression)), max_comparison_cases, *name,
                                 term.domain.size()));
  }
  std::string text;
  for (std::int64_t code = term.domain.low; code <= term.domain.high; ++code) {
    const Expression one = substitute(expression, [&](const std::string& other) {
      return other == *name ? std::optional(Expression::number(term.domain.value(code)))
                            : std::nullopt;
    });
    text +=
        fmt::format("{}({} == {} && {})", text.empty() ? "" : " || ",
                    term.operand(Term::Binding::sum), code, by_cases(one, reading, lags, cases));
  }
  return "(" + text + ")";
}

TimedModel Prover::build(const std::string& tables) {
  // A pace leaves out runs, so it is only for UPPAAL, which gets the usual queries.
  BuildOptions options{.subdivision = subdivision_,
                       .measure_waits = measures_waits_ && tables.empty()};
  options.pace = !tables.empty() && is_live_ && translation_.is_open() ? usual_pace : 0;
  options.plant.condition = [this](const Expression& part, bool in_property) {
    return condition(part, in_property);
  };
  options.plant.lagging = lagging_;
  options.until = horizon_;
  if (automaton_) {
    options.plant.declarations = automaton_->variables() + tables;
    options.plant.processes = {automaton_->process(looks_)};
    options.plant.unsettled = automaton_->unsettled();
  }
  TimedModel model = translation_.build(options);
  // Unlike a property, this is judged in every state: the plant can be lost before time 0.
  std::vector<uppaal::QueryText>& queries = model.document.queries;
  queries.insert(queries.end() - 1, {fmt::format("A[] not {}", plant_is_lost),
                                     "The automaton holds every solution of the plant."});
  return model;
}

/// Leaves room for steps a few times shorter than `seconds`, so that this seldom happens twice.
bool Prover::subdivide(double seconds) {
  const double unit = translation_.time_unit().seconds();
  const double longest = translation_.longest_time().seconds();
  const auto fits = [&](std::int64_t parts) {
    return parts < (std::int64_t{1} << 50) &&
           longest / unit * static_cast<double>(parts) < max_coded_integer;
  };
  const std::int64_t before = subdivision_;
  while (unit / static_cast<double>(subdivision_) > seconds / 4 && fits(subdivision_ * 2)) {
    subdivision_ *= 2;
  }
  return subdivision_ > before;
}

bool Prover::with_automaton(const std::function<void(const TimedModel&, Checker&)>& use) {
  while (true) {
    Resolution resolution = quanta_->resolution();
    resolution.unit =
        enclose_duration(translation_.time_unit()) / static_cast<double>(subdivision_);
    resolution.longest_segment = longest_segment_;
    resolution.tick = time_base_.seconds(1);
    resolution.rounds_times =
        (translation_.time_unit() * time_base_.per_second()).denominator() != 1;
    automaton_.emplace(plant_, resolution, translation_);
    const TimedModel model = build("");
    try {
      Checker checker(model.document, automaton_->natives());
      use(model, checker);
      return true;
    } catch (const SegmentsTooShort&) {
      longest_segment_ = max_segment_units;
    } catch (const UnitTooCoarse& needed) {
      if (!subdivide(needed.seconds)) {
        return false;
      }
    }
  }
}

void Prover::describe(Trouble trouble, Search& search) const {
  const std::string name = trouble.variable ? plant_.variables[*trouble.variable].name : "";
  if (trouble.kind == Trouble::Kind::too_large) {
    search.too_large = true;
    search.obstacle = "the abstraction passes its limit of size";
  } else if (trouble.kind == Trouble::Kind::coarse_tick) {
    search.obstacle = fmt::format(
        "{} moves too far in a tick of {} for a proof to hold of a run; set a finer resolution",
        name, time_base_.tick_text());
  } else if (trouble.kind == Trouble::Kind::unordered) {
    search.obstacle =
        "a reset in one ode may turn a boolean output of another while more is sent, and the order "
        "of that is not modelled; put the two in one component";
  } else if (trouble.kind == Trouble::Kind::undefined) {
    search.obstacle = (name.empty() ? "a condition or a reset" : "the derivative of " + name) +
                      " may have no finite value";
  } else {
    search.escapes = trouble.variable;
    const std::optional<Interval> bounds = plant_.variables[*trouble.variable].bounds;
    search.obstacle =
        bounds ? fmt::format("{} may leave its bounds [{}, {}]", name, bounds->lo, bounds->hi)
               : fmt::format("{} has no bounds, and may grow past {:.3g}", name,
                             quanta_->resolution().limits[*trouble.variable].hi);
  }
}

Suspicion Prover::suspicion_of(const TimedModel& model, const Checker& checker,
                               const ConcreteTrace& trace) const {
  Suspicion suspicion{model.explain(checker, trace)};
  const Box cell = automaton_->first_cell(checker, trace);
  for (std::size_t i = 0; i < plant_.variables.size() && !cell.empty(); ++i) {
    if (!plant_.variables[i].start && !cell[i].is_point()) {
      suspicion.start.emplace_back(plant_.variables[i].name, cell[i]);
    }
  }
  return suspicion;
}

bool Prover::judge(const TimedModel& model, Checker& checker, Search& search) const {
  const std::vector<CheckResult> results = checker.check_all(model.document.queries, limits_);
  for (const CheckResult& result : results) {
    search.states = std::max(search.states, result.statistics.explored);
    Answer& answer = search.answers.emplace_back();
    answer.holds =
        result.verdict.outcome == Outcome::satisfied &&
        std::ranges::count(result.extrema, Extremum::Kind::unbounded, &Extremum::kind) == 0;
    if (result.verdict.outcome == Outcome::violated && result.trace) {
      answer.counterexample = suspicion_of(model, checker, *result.trace);
    } else if (result.verdict.outcome == Outcome::inconclusive) {
      search.too_large = result.obstacle == CheckResult::Obstacle::limit;
      search.obstacle = result.verdict.detail;
    }
  }
  // After the claims come the queries that the plant is never lost, and that no machine fails.
  const std::size_t claims = results.size() - 2;
  if (const std::optional<Suspicion>& way = search.answers[claims].counterexample) {
    search.too_large = false;
    describe(automaton_->abstraction().trouble().value(), search);
    search.way_to_obstacle = way;
  } else if (const std::optional<Suspicion>& fault = search.answers.back().counterexample) {
    const std::optional<Fault> what = model.fault_of(checker, *results.back().trace);
    search.obstacle = "a run may fail: " + (what ? what->cause : "a machine goes wrong");
    search.way_to_obstacle = fault;
  }
  search.answers.resize(claims);
  return std::ranges::any_of(results, ends_in_timeless_loop);
}

Search Prover::search(std::uint64_t states) {
  if (plant_.variables.size() > max_variables_in_cells) {
    return {.obstacle =
                fmt::format("cells are limited to {} continuous variables", max_variables_in_cells),
            .too_large = true};
  }
  limits_.states = states;
  Search search;
  bool met_zeno_run = false;
  const auto ask = [&](const TimedModel& model, Checker& checker) {
    search = {};
    met_zeno_run = judge(model, checker, search);
    if (longest_segment_ > usual_segment_units && search.obstacle.empty()) {
      // While it was still learning such large bounds, the checker went to unreachable nodes too.
      automaton_->abstraction().forget_visits();
      const CheckResult whole = checker.check(whole_search, limits_);
      search.too_large = whole.verdict.outcome != Outcome::satisfied;
      search.obstacle = search.too_large ? whole.verdict.detail : "";
    }
  };
  bool fits = with_automaton(ask);
  if (fits && met_zeno_run && search.obstacle.empty() && !std::exchange(measures_waits_, true)) {
    fits = with_automaton(ask);
  }
  if (!fits) {
    search = {.obstacle =
                  "the plant is too fast for the longest time of the machines and "
                  "properties to fit an integer clock",
              .too_large = true};
  }
  search.quanta = quanta_->text();
  const Abstraction& abstraction = automaton_->abstraction();
  search.cells = abstraction.pipes().count();
  if (search.obstacle.empty() && translation_.time_unit() < time_base_.duration(1)) {
    search.obstacle = fmt::format(
        "a run joins instants that are less than a tick of {} apart; set a finer resolution",
        time_base_.tick_text());
  }
  if (search.obstacle.empty()) {
    for (const Expression& measure : plant_.measures) {
      search.ranges.push_back(abstraction.range_of(measure));
    }
    for (const Variable& variable : plant_.variables) {
      search.seen.push_back(abstraction.range_of(Expression::name(variable.name)));
    }
  }
  return search;
}

Interval Prover::range_during(std::size_t measure, const Duration& from, const Duration& to) const {
  return automaton_->abstraction().range_of(plant_.measures[measure],
                                            hull(enclose_duration(from), enclose_duration(to)));
}

uppaal::Document Prover::document(std::uint64_t states) {
  limits_.states = states;
  CheckResult whole;
  const bool fits = plant_.variables.size() <= max_variables_in_cells &&
                    with_automaton([&](const TimedModel&, Checker& checker) {
                      whole = checker.check(whole_search, limits_);
                    });
  if (!fits || whole.verdict.outcome == Outcome::inconclusive) {
    throw RunError("the automata are too large to write out; try larger quanta");
  }
  return build(automaton_->tables()).document;
}

}  // namespace tandem::hybrid
