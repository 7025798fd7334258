#include "formal/monitor/wording.hpp"

#include <fmt/core.h>

namespace tandem::stl {

std::string seconds_text(const Duration& time) {
  const Wide whole = time.numerator() / time.denominator();
  const Duration fraction(time.numerator() % time.denominator(), time.denominator());
  return fmt::format("{}{}", whole, fraction.text().substr(1));
}

void put_into_words(const Judgement& judgement, Property::Form form, bool looks_only_back,
                    const Signals& signals, Verdict& verdict) {
  const auto text = [&](Wide tick) { return "t = " + seconds_text(signals.time_at(tick)); };
  const bool is_violated = judgement.outcome == Outcome::violated;
  const bool is_leads_to = form == Property::Form::leads_to;
  verdict.outcome = judgement.outcome;
  verdict.detail.clear();
  if (judgement.outcome == Outcome::inconclusive) {
    verdict.detail =
        judgement.first_unknown
            ? fmt::format("(it may depend on a value that is unknown, first at {})",
                          text(*judgement.first_unknown))
        : is_leads_to
            ? fmt::format("(the run ended before a response to the premise at {} was due)",
                          text(judgement.part_tick))
            : fmt::format("(still open at the end, {})", text(judgement.tick));
  } else if (is_violated && form == Property::Form::possibly) {
    verdict.detail = fmt::format("(never, up to {})", text(judgement.tick));
  } else if (is_violated || !judgement.by_end) {
    verdict.time = signals.time_at(judgement.tick);
    verdict.detail = "at " + text(judgement.tick);
    if (is_leads_to) {
      verdict.detail += ": no response to the premise at " + text(judgement.part_tick);
    }
  }
  verdict.evidence = judgement.values;
  if (!judgement.part.empty()) {
    verdict.failed_part = judgement.part;
    verdict.failed_at = signals.time_at(judgement.part_tick);
    if (!is_leads_to && (form == Property::Form::temporal || !judgement.part_is_all)) {
      verdict.evidence.push_back(
          fmt::format("false at {}: {}", text(judgement.part_tick), judgement.part));
    }
  }
  if (looks_only_back) {
    verdict.evidence.emplace_back(
        "this looks back from the start only; to judge it at every time, write: always (...)");
  }
}

}  // namespace tandem::stl
