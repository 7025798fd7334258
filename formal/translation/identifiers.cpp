#include "formal/translation/identifiers.hpp"

#include <algorithm>
#include <cctype>
#include <sstream>

namespace tandem {
namespace {

constexpr const char* uppaal_words = R"(
  A E M Pr R U W IO abs acos acosh after_update and asin asinh assert assign atan atan2 atanh
  before_update bool bounds branchpoint break broadcast case cbrt ceil chan clock commit committed
  const continue control copysign cos cosh deadlock default do double dynamic else erf erfc exists
  exit exp exp2 expm1 fabs false fdim fint floor fma fmax fmin fmod for forall foreach gantt guard
  hybrid hypot if imply import inf init int ln location log log10 log1p log2 max meta min not numOf
  or pow priority probability process progress random rate return round scalar select simulate sin
  sinh spawn sqrt state strategy string struct sum sup switch sync system tan tanh trans true trunc
  typedef under urgent void while xor)";

/// What the translation declares itself.
constexpr const char* scheduler_words = R"(
  Bus act active acts arriving awaits checked close_instant discard due end_microstep fail fault
  first forget_values gap hold_signals hurry i kept look_now may_move microsteps moved next_due
  number offered open_microstep pace pass passed pop post queue_port queue_value queued_count raised
  resting scratch settled stuck t turn v value wake work)";

}  // namespace

Identifiers::Identifiers() {
  std::istringstream words(std::string(uppaal_words) + scheduler_words);
  for (std::string word; words >> word;) {
    taken_.insert(word);
  }
}

std::string Identifiers::fresh(std::string wish) {
  std::ranges::replace_if(
      wish, [](unsigned char c) { return c > 127 || std::isalnum(c) == 0; }, '_');
  if (wish.starts_with("ode_") || wish.starts_with("Ode") || wish.starts_with("table_") ||
      wish.starts_with("TO_")) {
    wish.insert(0, "_");
  }
  while (!taken_.insert(wish).second) {
    wish += "_";
  }
  return wish;
}

}  // namespace tandem
