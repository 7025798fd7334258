#include "continuous/spice/source_defaults.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "continuous/spice/card.hpp"

namespace tandem::spice {

std::optional<SourceFunction> SourceFunction::read(std::string_view card) {
  const std::vector<std::string> words = words_of(card.find_first_of("vi") == 0 ? card : "");
  if (!is_source(words)) {
    return std::nullopt;
  }
  constexpr std::array<std::string_view, 6> shapes{"pulse", "sin", "sine", "exp", "sffm", "am"};
  auto word = std::find_first_of(words.begin() + 3, words.end(), shapes.begin(), shapes.end());
  if (word == words.end()) {
    return std::nullopt;
  }
  SourceFunction function;
  function.source_ = words[0];
  function.shape_ = *word == "sine" ? "sin" : *word;
  while (++word != words.end() && parse_number(*word)) {
    function.arguments_.push_back(*parse_number(*word));
  }
  return function;
}

double SourceFunction::argument(std::size_t position) const {
  return position < arguments_.size() ? arguments_[position] : 0;
}

/// The arguments whose default is one period in the stop time.
std::vector<std::size_t> SourceFunction::frequencies() const {
  using Positions = std::vector<std::size_t>;
  return shape_ == "sffm"                    ? Positions{2, 4}
         : shape_ == "sin" || shape_ == "am" ? Positions{2}
                                             : Positions{};
}

bool SourceFunction::depends_on_transient() const {
  using Positions = std::vector<std::size_t>;
  const Positions positions = shape_ == "pulse" ? Positions{3, 4}
                              : shape_ == "exp" ? Positions{2, 3, 4, 5}
                                                : frequencies();
  return std::ranges::any_of(positions, [this](std::size_t at) { return argument(at) == 0; });
}

std::optional<std::string> SourceFunction::alteration(double stop) const {
  std::vector<double> written = arguments_;
  const auto fill = [&](std::size_t position, double value) {
    if (argument(position) == 0) {
      written.resize(std::max(written.size(), position + 1));
      written[position] = value;
    }
  };
  for (const std::size_t position : frequencies()) {
    fill(position, 1 / stop);
  }
  // A pulse's width and period are the stop time, which shows only after a negative delay.
  if (shape_ == "pulse" && argument(2) < 0) {
    fill(5, stop);
    fill(6, stop);
  }
  if (written == arguments_) {
    return std::nullopt;
  }
  return fmt::format("alter @{}[{}] = [ {} ]", source_, shape_, fmt::join(written, " "));
}

}  // namespace tandem::spice
