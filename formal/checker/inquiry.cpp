#include "formal/checker/inquiry.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <list>
#include <utility>

#include "formal/checker/extrema.hpp"
#include "formal/checker/liveness.hpp"
#include "formal/checker/random_walk.hpp"
#include "formal/checker/replay.hpp"

namespace tandem::ta {
namespace {

using QueryKind = uppaal::Query::Kind;

/// In states explored plus states stored.
constexpr std::uint64_t effort_between_roams = 100'000;
/// The search explores this many states for each step of a random walk.
constexpr std::uint64_t states_per_roamed_step = 20;

std::string extrema_in_words(const std::vector<Extremum>& extrema, bool is_sup,
                             const char* attained = "=") {
  std::string text;
  for (const Extremum& extremum : extrema) {
    text += text.empty() ? "" : ", ";
    if (extremum.kind == Extremum::Kind::no_state) {
      return "no state satisfies the condition";
    }
    text += extremum.kind == Extremum::Kind::unbounded ? "unbounded"
            : extremum.kind == Extremum::Kind::attained
                ? fmt::format("{} {}", attained, extremum.value)
                : fmt::format("{} {}", is_sup ? '<' : '>', extremum.value);
  }
  return text;
}

class Inquiry : Reachability::Observer {
 public:
  Inquiry(Network& network, const std::vector<Question>& questions, const CheckLimits& limits)
      : network_(network), budget_(limits) {
    for (const Question& question : questions) {
      Open& open = open_.emplace_back(question.query, *question.result);
      if (!open.query.measures.empty()) {
        open.extrema.emplace(network, open.query);
      }
    }
    unanswered_ = open_.size();
  }

  void run() {
    while (!done()) {
      try {
        attempt();
      } catch (const StaleAbstraction&) {
        // The next attempt has the bounds that this one lacked.
      } catch (const LimitReached& limit) {
        give_up(limit.what());
      } catch (const std::bad_alloc&) {
        give_up("the memory ran out");
      }
    }
  }

 private:
  struct Open {
    const CompiledQuery& query;
    CheckResult& result;
    bool answered = false;
    std::optional<Lead> lead;  ///< a state of the search that answers it, not yet replayed
    std::optional<InvalidEvaluation> failure;  ///< of the query itself, where `lead` ends
    std::optional<Extrema> extrema;
    std::optional<Liveness> liveness;
  };

  template <typename Action>
  void for_each_open(Action action) {
    for (Open& open : open_) {
      if (!open.answered && !open.lead) {
        action(open);
      }
    }
  }

  Precision::Level level_for(const CompiledQuery& query) const {
    if (!is_two_sided(query)) {
      return Precision::Level::simulation;
    }
    // A replay can confirm neither an extremum nor all the turns of a loop.
    const bool can_confirm =
        query.measures.empty() && (query.along == nullptr || !query.along->asks_deadlock) &&
        (query.along == nullptr || query.target == nullptr || !query.target->asks_deadlock);
    return can_confirm && !met_spurious_run_ ? Precision::Level::superset
                                             : Precision::Level::bisimulation;
  }

  void forget_last_attempt() {
    search_.reset();
    for (Open& open : open_) {
      open.liveness.reset();
      open.lead.reset();
      open.failure.reset();
    }
  }

  /// What the next search must keep for the queries that are still open.
  Precision prepare_queries() {
    Precision precision;
    for_each_open([&](Open& open) {
      precision.level = std::max(precision.level, level_for(open.query));
      precision.conditions.insert(precision.conditions.end(),
                                  {open.query.target, open.query.along});
      if (open.extrema) {
        open.extrema->prepare(precision);
      }
    });
    return precision;
  }

  void attempt() {
    forget_last_attempt();
    const Precision precision = prepare_queries();
    space_.emplace(network_, budget_, precision);
    search_.emplace(*space_);
    for_each_open([&](Open& open) {
      if (open.query.target == nullptr) {
        network_.machine.load(network_.initial_state.data());
        if (!finds_run(open, no_index, initial_zone(network_))) {
          conclude(open);
        }
      }
    });
    try {
      if (!done()) {
        search_->run(*this, precision.level != Precision::Level::simulation);
      }
    } catch (const InvalidEvaluation& error) {
      const std::string move = move_in_words(network_, search_->current_move());
      replay_leads();
      for_each_open(
          [&](Open& open) { abort(open, error, move, search_->path_to(search_->current())); });
    } catch (const LimitReached&) {
      replay_leads();
      throw;
    }
    replay_leads();
    for_each_open([&](Open& open) { conclude(open); });
  }

  bool done() const { return unanswered_ == 0; }

  bool wants_more() override {
    // The tables of a model with native functions grow wherever a search goes, so none roams there.
    const std::uint64_t effort = budget_.explored() + search_->stored();
    if (effort >= next_roam_ && network_.machine.natives.empty()) {
      next_roam_ = effort + effort_between_roams;
      roam((budget_.explored() - last_roam_) / states_per_roamed_step);
      last_roam_ = budget_.explored();
    }
    if (has_leads_) {
      replay_leads();
    }
    return !done();
  }

  void roam(std::uint64_t steps) {
    const auto seeks_state = [](const Open& open) {
      return !open.answered && open.query.along == nullptr && !open.extrema;
    };
    if (std::ranges::none_of(open_, seeks_state)) {
      return;
    }
    random_walk_.roam(*space_, steps, [&](const Zone& zone, const Path& path) {
      for_each_open([&](Open& open) {
        if (seeks_state(open) && space_->conditions.holds_somewhere(open.query.target, zone)) {
          open.lead = {path, open.query.target};
          has_leads_ = true;
        }
      });
    });
  }

  void found(Index node, const Zone& zone) override {
    for_each_open([&](Open& open) {
      if (!is_two_sided(open.query)) {
        examine(open, node, zone);
      }
    });
  }

  void explored(Index node, const Zone& zone, bool can_move) override {
    for_each_open([&](Open& open) {
      // Without clocks, `A[] not deadlock` needs no second look at the moves.
      const Op target = open.query.target;
      const bool spared = can_move && !network_.has_clocks() &&
                          target->kind == Operation::Kind::deadlock && target->value == 1;
      if (is_two_sided(open.query) && !spared) {
        examine(open, node, zone);
      }
    });
  }

  /// Leaves the machine in the node's state.
  void examine(Open& open, Index node, const Zone& zone) {
    const Op target = open.query.target;
    Conditions& conditions = space_->conditions;
    try {
      if (open.extrema) {
        open.extrema->observe(zone, *space_);
      } else if (!conditions.holds_somewhere(target, zone)) {
        return;
      } else if (open.query.along == nullptr) {
        open.lead = {search_->path_to(node), target};
        has_leads_ = true;
      } else {
        state_.assign(network_.machine.state().begin(), network_.machine.state().end());
        for (const Zone& part : conditions.where(target, zone)) {
          const bool over = finds_run(open, node, part);
          network_.machine.load(state_.data());
          if (over) {
            break;
          }
        }
      }
    } catch (const InvalidEvaluation& error) {
      // A fault of the query's own does not stop the others.
      if (error.line != query_line) {
        throw;
      }
      open.lead = {search_->path_to(node)};
      open.failure = error;
      has_leads_ = true;
    }
  }

  /// True if that has answered the query.
  bool finds_run(Open& open, Index node, const Zone& start) {
    if (!open.liveness) {
      open.liveness.emplace(*space_, open.query.along);
    }
    try {
      if (!open.liveness->finds_run(start)) {
        return false;
      }
      report(open, {search_->path_to(node), open.query.target, open.query.along,
                    open.liveness->path(), open.liveness->loop_start()});
    } catch (const InvalidEvaluation& error) {
      Path path = search_->path_to(node);
      std::ranges::move(open.liveness->path(), std::back_inserter(path));
      abort(open, error, "", path);
    }
    return true;
  }

  void replay_leads() {
    has_leads_ = false;
    space_->require_fresh();
    for (Open& open : open_) {
      if (open.lead && !open.answered && open.failure) {
        abort(open, *open.failure, "", open.lead->prefix);
      } else if (open.lead && !open.answered) {
        report(open, *open.lead);
      }
    }
  }

  void answer(Open& open, Outcome outcome, std::string detail = "") {
    open.result.verdict.outcome = outcome;
    open.result.verdict.detail = std::move(detail);
    open.result.statistics = {
        budget_.explored(),
        (search_ ? search_->stored() : 0) + (open.liveness ? open.liveness->stored() : 0),
        budget_.seconds()};
    open.liveness.reset();
    open.answered = true;
    --unanswered_;
  }

  /// Gives the result its trace. If there is none, returns why.
  std::optional<std::string> attach(Open& open, const Lead& lead) {
    try {
      Evidence evidence = replay(network_, lead);
      open.result.trace = std::move(evidence.trace);
      open.result.verdict.evidence = std::move(evidence.lines);
      return std::nullopt;
    } catch (const NotARun& error) {
      if (space_->abstraction.is_superset()) {
        met_spurious_run_ = true;
        throw StaleAbstraction();
      }
      return error.what();
    } catch (const InvalidEvaluation& error) {
      return error.what();
    }
  }

  static bool is_existential(const Open& open) {
    return open.query.kind == QueryKind::possibly ||
           open.query.kind == QueryKind::potentially_always;
  }

  bool over_approximates() const { return network_.compiler.has_stopwatches; }

  void doubt(Open& open, const std::string& finding) {
    open.result.obstacle = CheckResult::Obstacle::unsupported;
    answer(open, Outcome::inconclusive, "stopwatches are over-approximated, and " + finding);
  }

  void report(Open& open, const Lead& lead) {
    space_->require_fresh();
    const std::optional<std::string> problem = attach(open, lead);
    if (problem && over_approximates()) {
      doubt(open, fmt::format("it may be {}, by a trace that does not replay ({})",
                              is_existential(open) ? "satisfied" : "violated", *problem));
    } else if (problem) {
      open.result.obstacle = CheckResult::Obstacle::model_error;
      answer(open, Outcome::inconclusive,
             "the trace does not replay (" + *problem +
                 "); does a meta variable carry a value from one transition to another?");
    } else {
      answer(open, is_existential(open) ? Outcome::satisfied : Outcome::violated);
    }
  }

  void abort(Open& open, const InvalidEvaluation& error, const std::string& move,
             const Path& path) {
    space_->require_fresh();
    if (attach(open, {path}) && over_approximates()) {
      doubt(open, fmt::format("an evaluation may be invalid ({})", error.what()));
      return;
    }
    if (!move.empty()) {
      open.result.verdict.evidence.push_back("then fails: " + move);
    }
    open.result.obstacle = CheckResult::Obstacle::model_error;
    const SourceLocation where =
        error.line == query_line ? SourceLocation() : SourceLocation{network_.file, error.line};
    answer(open, Outcome::inconclusive,
           std::string("aborted: ") + InputError(where, error.what()).what());
  }

  /// The search has ended without finding what the query looks for.
  void conclude(Open& open) {
    space_->require_fresh();
    if (!open.extrema) {
      answer(open, is_existential(open) ? Outcome::violated : Outcome::satisfied);
    } else if (over_approximates()) {
      conclude_bounds(open);
    } else if (open.extrema->conclude(*space_)) {
      open.result.extrema = open.extrema->values();
      answer(open, Outcome::satisfied,
             extrema_in_words(open.result.extrema, open.query.kind == QueryKind::sup));
    }
  }

  /// The extrema of more states than there are only bound the true ones.
  void conclude_bounds(Open& open) {
    if (!open.extrema->conclude(*space_)) {
      return;
    }
    const std::vector<Extremum> bounds = open.extrema->values();
    if (std::ranges::count(bounds, Extremum::Kind::unbounded, &Extremum::kind) > 0) {
      doubt(open, "no bound was found");
      return;
    }
    const bool is_sup = open.query.kind == QueryKind::sup;
    answer(open, Outcome::satisfied,
           extrema_in_words(bounds, is_sup, is_sup ? "<=" : ">=") +
               " (stopwatches are over-approximated, so a bound may not be reached)");
  }

  void give_up(const std::string& reason) {
    for (Open& open : open_) {
      if (!open.answered) {
        open.result.obstacle = CheckResult::Obstacle::limit;
        answer(open, Outcome::inconclusive,
               fmt::format("{} after {} states", reason, budget_.explored()));
      }
    }
  }

  Network& network_;
  Budget budget_;
  std::optional<SearchSpace> space_;
  std::optional<Reachability> search_;
  std::list<Open> open_;
  std::size_t unanswered_ = 0;
  RandomWalk random_walk_;
  std::uint64_t next_roam_ = 2 * effort_between_roams;
  std::uint64_t last_roam_ = 0;
  bool met_spurious_run_ = false;
  bool has_leads_ = false;
  std::vector<Word> state_;
};

}  // namespace

bool is_two_sided(const CompiledQuery& query) {
  return query.along != nullptr || query.target->asks_deadlock;
}

void answer_together(Network& network, const std::vector<Question>& questions,
                     const CheckLimits& limits) {
  Inquiry(network, questions, limits).run();
}

}  // namespace tandem::ta
