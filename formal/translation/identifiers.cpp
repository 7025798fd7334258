#include "formal/translation/identifiers.hpp"

#include <algorithm>
#include <cctype>
#include <sstream>

namespace tandem {
namespace {

/// The words of UPPAAL's languages of models and of queries, and the names that it declares.
constexpr const char* uppaal_words = R"(
  A E IO M Pmax Pr R U W X abs acos acosh after_update and asin asinh assert assign atan atan2 atanh
  before_update bool bounds branchpoint break broadcast case cbrt ceil chan clock commit committed
  const continue control control_t copysign cos cosh deadlock default do double dynamic else erf
  erfc exists exit exp exp2 expm1 fabs false fdim fint floor fma fmax fmin fmod for forall foreach
  fpclassify gantt guard hybrid hypot if ilogb imitate imply import inf init int isfinite isinf
  isnan isnormal isunordered ldexp lgamma ln loadStrategy location log log10 log1p log2 logb max
  maxE maxPr meta min minE minPr nextafter not numOf or pow priority probability process progress
  query random random_arcsine random_beta random_gamma random_normal random_poisson random_tri
  random_weibull rate return round sat saveStrategy scalar select signbit simulate simulation sin
  sinh spawn sqrt state strategy string struct sum sup switch sync system tan tanh tgamma trans true
  trunc typedef under urgent void while xor
  DBL_MAX DBL_MIN FLT_MAX FLT_MIN INT16_MAX INT16_MIN INT32_MAX INT32_MIN INT8_MAX INT8_MIN
  M_1_PI M_2_PI M_2_SQRTPI M_E M_LN10 M_LN2 M_LOG10E M_LOG2E M_PI M_PI_2 M_PI_4 M_SQRT1_2 M_SQRT2
  UINT16_MAX UINT8_MAX int16_t int32_t int8_t uint16_t uint8_t)";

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
