// Nothing that the abstraction proves may be refuted by a run. The prover is asked directly, so the
// runs with which `verify` checks its own proofs have no part in this.
#include <gtest/gtest.h>

#include <cstdlib>
#include <ctime>

#include "base/replace_file.hpp"
#include "base/temporary_folder.hpp"
#include "engine/simulation.hpp"
#include "formal/flowpipe/proof.hpp"
#include "formal/hybrid/horizon.hpp"
#include "formal/hybrid/prover.hpp"
#include "tests/engine/random_instants.hpp"

namespace tandem {
namespace {

constexpr int properties_per_system = 16;
constexpr std::uint64_t states_per_search = 20'000;

/// Those of the properties. A run that ends with an error has still refuted what it did before.
std::vector<Verdict> verdicts_of_run(const std::string& text) {
  const TemporaryFolder folder;
  replace_file(folder.path() / "random.toml", text);
  // Some of these systems chatter without end. A limit in CPU time cuts no run short under load.
  const std::clock_t last = std::clock() + CLOCKS_PER_SEC;
  const auto limit = [&] { return std::clock() > last ? "too long" : ""; };
  Simulation simulation({.system = folder.path() / "random.toml",
                         .interactive = false,
                         .participant_log = "/dev/null"},
                        {.notify = [](const std::string&) {}, .interruption = limit});
  const std::vector<Verdict>& all = simulation.run_to_end().verdicts;
  return {all.end() - properties_per_system, all.end()};
}

int number_from(const char* variable, int usual) {
  const char* text = std::getenv(variable);
  return text != nullptr ? std::stoi(text) : usual;
}

/// Whether it is proved; nothing if the system's other properties are not worth trying.
using Method = std::function<std::optional<bool>(const Plan&, const Property&)>;

void hold_against_runs(int wanted, InstantDice::Motion motion,
                       const std::function<std::string(InstantDice&)>& draw, const Method& proves) {
  int seed = number_from("TANDEM_FIRST_SEED", 0);
  int proofs = 0;
  int refuted = 0;
  int unrefuted = 0;
  for (; proofs < wanted && unrefuted < 2 * wanted; ++seed) {
    InstantDice dice(seed, motion);
    const std::string components = dice.system();
    std::string text = components + "[properties]\n";
    for (int i = 0; i < properties_per_system; ++i) {
      text += fmt::format("p{} = '{}'\n", i, draw(dice));
    }
    std::vector<Verdict> verdicts;
    const Plan plan = make_plan(parse_system(text, "random.toml"));
    for (int i = 0; i < properties_per_system; ++i) {
      const Property& property = plan.system.properties[i];
      const std::optional<bool> is_proved = proves(plan, property);
      if (!is_proved) {
        break;
      }
      if (verdicts.empty()) {
        verdicts = verdicts_of_run(text);
      }
      const bool is_false = verdicts[i].outcome == Outcome::violated;
      ++(is_false ? refuted : unrefuted);
      proofs += *is_proved ? 1 : 0;
      EXPECT_FALSE(*is_proved && is_false)
          << fmt::format("seed {}: {}\n{}[properties]\nclaim = '{}'\n", seed, verdicts[i].detail,
                         components, to_text(property));
    }
  }
  fmt::print("{} proofs; the runs refuted {} properties and not {}; the next seed is {}\n", proofs,
             refuted, unrefuted, seed);
  // To prove nothing would be sound too, so half of what no run refutes must be proved.
  EXPECT_GE(proofs, wanted);
}

std::optional<bool> in_cells(const Plan& plan, const Property& property) {
  try {
    const hybrid::Search search =
        hybrid::Prover(plan.system, plan.wiring, {property}, {}, {}).search(states_per_search);
    return search.obstacle.empty() ? std::optional(search.answers[0].holds) : std::nullopt;
  } catch (const InputError&) {
    return std::nullopt;  // A boolean output that wakes a machine follows an input at once.
  }
}

std::optional<bool> by_flowpipes(const Plan& plan, const Property& property) {
  const std::optional<flowpipe::Attempt> attempt =
      flowpipe::prove(plan.system, plan.wiring, property, {}, {}, flowpipe::usual_work / 1000);
  return attempt ? std::optional(attempt->is_proved) : std::nullopt;
}

int proofs_wanted() {
  return number_from("TANDEM_PROOFS", 800);
}

using enum InstantDice::Motion;

TEST(ProofsAgainstRuns, NoProofInCellsIsRefuted) {
  hold_against_runs(proofs_wanted(), crossing, &InstantDice::property, in_cells);
}

TEST(ProofsAgainstRuns, NoProofByFlowpipesIsRefuted) {
  hold_against_runs(proofs_wanted() / 10, crossing, &InstantDice::bounded_property, by_flowpipes);
}

TEST(ProofsAgainstRuns, NoProofAboutSlidingInCellsIsRefuted) {
  hold_against_runs(proofs_wanted() / 10, sliding, &InstantDice::property, in_cells);
}

TEST(ProofsAgainstRuns, NoProofAboutSlidingByFlowpipesIsRefuted) {
  hold_against_runs(proofs_wanted() / 10, sliding, &InstantDice::bounded_property, by_flowpipes);
}

}  // namespace
}  // namespace tandem
