#include "formal/translation/verification.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formal/translation/builder.hpp"
#include "model/machine/guard.hpp"

namespace tandem {
namespace {

using Form = Property::Form;

/// The most free choices in one unit of time that an endless counterexample may need.
constexpr int last_pace = 64;

/// The answer to whether a run can end in an error.
struct FaultFinding {
  Finding finding;
  std::optional<Fault> fault;
};

/// A network and its checker.
class ModelSearch {
 public:
  ModelSearch(const Translation& translation, const BuildOptions& options,
              const CheckLimits& limits, Verification& account)
      : model_(translation.build(options)),
        checker_(model_.document),
        limits_(limits),
        account_(account) {}

  std::vector<CheckResult> check_all() { return check(model_.document.queries); }
  CheckResult check_first() { return check({model_.document.queries.front()}).front(); }
  CheckResult check_last() { return search({model_.document.queries.back()}).front(); }
  const Duration& unit() const { return model_.unit; }
  const std::vector<Fault>& possible_faults() const { return model_.legend->faults; }

  Finding finding(const std::string& name, const CheckResult& result) const {
    Finding found{{name, result.verdict.outcome}};
    if (result.verdict.outcome == Outcome::inconclusive) {
      found.verdict.detail = result.verdict.detail;
    } else if (result.trace) {
      found.run = model_.explain(checker_, *result.trace);
    }
    return found;
  }

  /// `result` is that of the last query.
  FaultFinding fault_finding(const CheckResult& result) const {
    return {finding("runs", result),
            result.trace ? model_.fault_of(checker_, *result.trace) : std::nullopt};
  }

 private:
  /// Whether the result rests on one run, in which the variable `doubt` is never raised.
  bool is_beyond(const std::string& doubt, const CheckResult& result) const {
    const std::vector<std::string> names = checker_.variables();
    const auto position = std::ranges::find(names, doubt) - names.begin();
    return result.trace && result.extrema.empty() &&
           std::ranges::none_of(result.trace->steps, [&](const ConcreteStep& step) {
             return step.after.variables[position] != 0;
           });
  }

  /// The queries are the first of the model's. A result that is in doubt becomes inconclusive.
  std::vector<CheckResult> check(std::vector<uppaal::QueryText> queries) {
    const std::vector<std::string>& doubts = model_.legend->doubts;
    const std::size_t count = queries.size();
    std::vector<std::size_t> doubted;
    for (std::size_t i = 0; i < std::min(count, doubts.size()); ++i) {
      if (!doubts[i].empty()) {
        doubted.push_back(i);
        queries.push_back({"A[] Bus.complete imply not " + doubts[i], ""});
      }
    }
    std::vector<CheckResult> results = search(queries);
    for (std::size_t i = 0; i < doubted.size(); ++i) {
      CheckResult& result = results[doubted[i]];
      const Verdict& sure = results[count + i].verdict;
      // A run that decides A[] or E<> does so whatever else it might have been judged on.
      const bool stands = is_safety(model_.legend->flat->properties[doubted[i]].written)
                              ? result.trace.has_value()
                              : is_beyond(doubts[doubted[i]], result);
      if (sure.outcome != Outcome::satisfied && !stands &&
          result.verdict.outcome != Outcome::inconclusive) {
        result.verdict.outcome = Outcome::inconclusive;
        result.verdict.detail = sure.outcome == Outcome::violated ? doubt_cause : sure.detail;
      }
    }
    results.resize(count);
    return results;
  }

  std::vector<CheckResult> search(const std::vector<uppaal::QueryText>& queries) {
    std::vector<CheckResult> results = checker_.check_all(queries, limits_);
    const CheckStatistics& longest =
        std::ranges::max_element(results, {}, [](const CheckResult& r) {
          return r.statistics.explored;
        })->statistics;
    ++account_.searches;
    account_.effort.explored += longest.explored;
    account_.effort.seconds += longest.seconds;
    return results;
  }

  TimedModel model_;
  Checker checker_;
  CheckLimits limits_;
  Verification& account_;
};

class SystemVerifier {
 public:
  SystemVerifier(const System& system, const Wiring& wiring, const CheckLimits& limits)
      : system_(system), wiring_(wiring), limits_(limits) {}

  Verification run() {
    std::vector<Property> together;
    std::ranges::copy_if(system_.properties, std::back_inserter(together), shares_search);
    const Translation translation(system_, wiring_, together);
    result_.notes = translation.notes();
    ModelSearch inquiry(translation, {}, limits_, result_);
    const std::vector<CheckResult> results = inquiry.check_all();
    runs_ = inquiry.fault_finding(results.back());
    searched_faults_ = inquiry.possible_faults();
    auto shared = results.begin();
    for (const Property& property : system_.properties) {
      result_.findings.push_back(shares_search(property) ? inquiry.finding(property.name, *shared++)
                                                         : judge_alone(property));
      describe(property, result_.findings.back());
    }
    result_.fault = runs_.fault;
    add_fault(std::move(runs_.finding));
    if (translation.time_unit() < system_.time_base.duration(1)) {
      withdraw_proofs(fmt::format(
          "in exact time, but a run joins instants that are less than a tick of {} apart; set a "
          "resolution of at most {}",
          system_.time_base.tick_text(), translation.time_unit().text()));
    }
    for (Finding& finding : result_.findings) {
      if (finding.run && finding.verdict.outcome == Outcome::violated) {
        finding.verdict.evidence = finding.run->lines();
      }
    }
    return std::move(result_);
  }

 private:
  static bool shares_search(const Property& property) {
    return is_safety(property) && !mentions_any(property.p, {"t"});
  }

  /// A property's own automata may keep variables that the shared ones leave out. A fault of those
  /// cuts its runs short, so it must not go unseen.
  void search_new_faults(ModelSearch& search) {
    const auto is_new = [this](const Fault& fault) {
      return std::ranges::count(searched_faults_, fault.cause, &Fault::cause) == 0;
    };
    if (runs_.fault || std::ranges::none_of(search.possible_faults(), is_new)) {
      return;
    }
    FaultFinding found = search.fault_finding(search.check_last());
    if (found.finding.verdict.outcome == Outcome::satisfied) {
      std::ranges::copy(search.possible_faults(), std::back_inserter(searched_faults_));
    } else {
      runs_ = std::move(found);
    }
  }

  Finding judge_alone(const Property& property) {
    try {
      if (!is_liveness(property)) {
        ModelSearch inquiry({system_, wiring_, {property}}, {}, limits_, result_);
        search_new_faults(inquiry);
        return inquiry.finding(property.name, inquiry.check_first());
      }
      return property.form == Form::potentially_always ? judge_potentially_always(property)
                                                       : judge_liveness(property);
    } catch (const InputError& error) {
      return {{property.name, Outcome::inconclusive, error.what()}};
    }
  }

  /// A wait that can be longer than any bound can also be endless while time goes on.
  Finding judge_liveness(const Property& property) {
    const Translation translation(system_, wiring_, {property});
    ModelSearch measuring(translation, {.measure_waits = true}, limits_, result_);
    search_new_faults(measuring);
    const CheckResult measured = measuring.check_first();
    if (measured.verdict.outcome == Outcome::inconclusive) {
      return measuring.finding(property.name, measured);
    }
    if (const Extremum& wait = measured.extrema.front(); wait.kind != Extremum::Kind::unbounded) {
      return {{property.name, Outcome::satisfied,
               wait.kind == Extremum::Kind::no_state
                   ? "there is never a wait"
                   : fmt::format("the wait is {} {}",
                                 wait.kind == Extremum::Kind::attained ? "at most" : "less than",
                                 (measuring.unit() * wait.value).text())}};
    }
    for (int pace = usual_pace; pace <= last_pace; pace *= 4) {
      ModelSearch inquiry(translation, {.pace = translation.is_open() ? pace : 0}, limits_,
                          result_);
      const CheckResult result = inquiry.check_first();
      if (result.verdict.outcome == Outcome::violated) {
        return inquiry.finding(property.name, result);
      }
      if (result.verdict.outcome == Outcome::inconclusive) {
        break;
      }
    }
    return {{property.name, Outcome::violated}};
  }

  Finding judge_potentially_always(Property property) {
    property.form = Form::eventually;
    property.p = negation(property.p);
    Finding finding = judge_liveness(property);
    Outcome& outcome = finding.verdict.outcome;
    if (outcome != Outcome::inconclusive) {
      outcome = outcome == Outcome::violated ? Outcome::satisfied : Outcome::violated;
      finding.verdict.detail.clear();
    }
    return finding;
  }

  static void describe(const Property& property, Finding& finding) {
    if (finding.verdict.outcome == Outcome::inconclusive) {
      return;
    }
    const bool violated = finding.verdict.outcome == Outcome::violated;
    const std::string end = finding.run ? finding.run->end.text() : "";
    std::string& detail = finding.verdict.detail;
    if (property.form == Form::possibly) {
      detail = violated ? "no run reaches " + to_text(property.p) : "in a run at t = " + end;
    } else if (!violated) {
      return;
    } else if (property.form == Form::always) {
      detail = "at t = " + end;
    } else if (property.form == Form::potentially_always) {
      detail = "no run keeps " + to_text(property.p) + " for ever";
    } else if (property.within) {
      detail =
          fmt::format("{} can take longer than {}", to_text(property.q), property.within->text());
      finding.run->ending = fmt::format("until {}, still not {}", end, to_text(property.q));
    } else {
      detail =
          to_text(property.form == Form::leads_to ? property.q : property.p) + " may never come";
    }
  }

  /// Makes each verdict about all runs `inconclusive`, since it was only shown `how`.
  void withdraw_proofs(const std::string& how) {
    for (std::size_t i = 0; i < system_.properties.size(); ++i) {
      const Form form = system_.properties[i].form;
      const bool existential = form == Form::possibly || form == Form::potentially_always;
      Verdict& verdict = result_.findings[i].verdict;
      if (verdict.outcome == (existential ? Outcome::violated : Outcome::satisfied)) {
        verdict.outcome = Outcome::inconclusive;
        verdict.detail = (existential ? "not seen " : "it holds ") + how;
      }
    }
  }

  /// Runs are not followed past a fault, so a verdict about all of them is then no proof.
  void add_fault(Finding finding) {
    if (const std::optional<Fault>& fault = result_.fault) {
      finding.verdict.name = fault->kind == Fault::Kind::loop    ? "no_zero_time_loop"
                             : fault->kind == Fault::Kind::stuck ? "no_time_lock"
                                                                 : "in_range";
      finding.verdict.detail = fault->cause;
      if (fault->kind == Fault::Kind::outgrown) {
        finding = {{"in_range", Outcome::inconclusive, fault->cause + "; declare its range"}};
      }
      withdraw_proofs("up to where " + fault->cause);
    }
    if (finding.verdict.outcome != Outcome::satisfied || system_.properties.empty()) {
      while (std::ranges::count(system_.properties, finding.verdict.name, &Property::name) > 0) {
        finding.verdict.name += "_";
      }
      if (finding.verdict.outcome == Outcome::satisfied) {
        finding.verdict.detail =
            "have no zero-time loop or time lock, and keep their variables in range";
      }
      result_.findings.push_back(std::move(finding));
    }
  }

  const System& system_;
  const Wiring& wiring_;
  const CheckLimits& limits_;
  Verification result_;
  FaultFinding runs_;
  std::vector<Fault> searched_faults_;
};

}  // namespace

Verification verify_machines(const System& system, const Wiring& wiring,
                             const CheckLimits& limits) {
  return SystemVerifier(system, wiring, limits).run();
}

uppaal::Document export_machines(const System& system, const Wiring& wiring) {
  const Translation translation(system, wiring, system.properties);
  const bool has_liveness = std::ranges::any_of(system.properties, is_liveness);
  return translation.build({.pace = has_liveness && translation.is_open() ? usual_pace : 0})
      .document;
}

}  // namespace tandem
