#include "formal/checker/checker.hpp"

#include <algorithm>

#include "formal/checker/inquiry.hpp"
#include "formal/checker/transitions.hpp"

namespace tandem {
namespace {

void require_initial_invariant(ta::Network& network) {
  ta::Budget budget{CheckLimits()};
  std::vector<ta::Constraint> invariant;
  try {
    if (!ta::Transitions(network, network.machine, budget).invariant(invariant) ||
        !ta::initial_zone(network).constrain(invariant)) {
      throw InputError({network.file, 0}, "the initial state does not satisfy its invariants");
    }
  } catch (const ta::InvalidEvaluation& error) {
    throw InputError({network.file, error.line}, error.what());
  }
}

/// Queries with the same key share a search. One that makes the abstraction finer in a way of its
/// own would slow the others down, so it gets a key of its own.
std::size_t search_key(const ta::Network& network, const ta::CompiledQuery& query,
                       std::size_t position) {
  constexpr std::size_t plain = 0;
  constexpr std::size_t two_sided = 1;
  const std::size_t own = 2 + position;
  if (query.target == nullptr) {
    return own;
  }
  if (!network.has_clocks()) {
    return plain;
  }
  const bool reads_clocks =
      (query.target->timed && query.target->kind != ta::Operation::Kind::deadlock) ||
      (query.along != nullptr && query.along->timed) ||
      std::ranges::any_of(query.measures, &ta::CompiledQuery::Measure::is_clock);
  if (reads_clocks) {
    return own;
  }
  return ta::is_two_sided(query) ? two_sided : plain;
}

}  // namespace

std::string to_string(ExactTime time) {
  return std::to_string(time.numerator) +
         (time.denominator == 1 ? "" : "/" + std::to_string(time.denominator));
}

struct Checker::Model : ta::Network {
  using ta::Network::Network;
};

Checker::Checker(const uppaal::Document& document, const std::vector<NativeFunction>& natives) {
  std::vector<ta::Native> functions;
  for (const NativeFunction& native : natives) {
    functions.push_back({native.name, native.arity, native.call});
  }
  model_ = std::make_unique<Model>(document, functions);
  require_initial_invariant(*model_);
}

Checker::Checker(Checker&& other) noexcept = default;
Checker& Checker::operator=(Checker&& other) noexcept = default;
Checker::~Checker() = default;

std::vector<CheckResult> Checker::check_all(const std::vector<uppaal::QueryText>& queries,
                                            const CheckLimits& limits) {
  std::vector<CheckResult> results(queries.size());
  std::map<std::size_t, std::vector<ta::Question>> searches;
  for (std::size_t i = 0; i < queries.size(); ++i) {
    CheckResult& result = results[i];
    result.verdict.name = uppaal::one_line(queries[i].formula.text);
    try {
      const ta::CompiledQuery query = model_->compile(queries[i]);
      if (model_->compiler.has_stopwatches && ta::is_two_sided(query)) {
        model_->compiler.refuse("deadlock and liveness queries about a model with stopwatches");
      }
      searches[search_key(*model_, query, i)].push_back({query, &result});
    } catch (const uppaal::Unsupported& error) {
      result.obstacle = CheckResult::Obstacle::unsupported;
      result.verdict.detail = error.what();
    } catch (const InputError& error) {
      result.obstacle = CheckResult::Obstacle::bad_query;
      result.verdict.detail = error.what();
    }
  }
  for (const auto& [key, questions] : searches) {
    ta::answer_together(*model_, questions, limits);
  }
  return results;
}

CheckResult Checker::check(const std::string& query, const CheckLimits& limits) {
  return std::move(check_all({{query}}, limits).front());
}

std::vector<ProcessName> Checker::processes() const {
  std::vector<ProcessName> result;
  for (const ta::Process& process : model_->processes) {
    result.push_back({process.name, process.template_index});
  }
  return result;
}

std::vector<std::string> Checker::variables() const {
  std::vector<std::string> result;
  for (const int address : model_->compiler.variables) {
    result.push_back(model_->machine.name(address));
  }
  return result;
}

std::vector<std::string> Checker::clocks() const {
  return {model_->compiler.clocks.begin() + 1, model_->compiler.clocks.end()};
}

}  // namespace tandem
