#include "cli/run/accuracy_output.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

namespace tandem {
namespace {

constexpr std::size_t most_moves_printed = 20;

double relative_move(const SignalMove& move) {
  return move.magnitude > 0 ? move.distance.size / move.magnitude : 0;
}

std::string move_text(const SignalMove& move) {
  const auto [size, time] = move.distance;
  return "signal " + move.name +
         (size == 0 ? " did not move"
                    : fmt::format(" moved by {:.2g} at t = {:.6g} s, {:.2g} of its magnitude", size,
                                  time, relative_move(move)));
}

std::string move_text(const EventMove& move) {
  const std::string head = (move.is_signal ? "changes of " : "event ") + move.name;
  if (move.count != move.other_count) {
    return fmt::format("{}: {} in this run, {} when tightened", head, move.count, move.other_count);
  }
  std::string text =
      head + (move.in_time.size == 0 ? " did not move in time"
                                     : fmt::format(" moved by {:.2g} s at t = {:.6g} s",
                                                   move.in_time.size, move.in_time.time));
  if (move.in_value.size > 0) {
    text += fmt::format("; a value moved by {:.2g}", move.in_value.size);
  }
  return text;
}

std::string move_text(const AccuracyCheck::VerdictMove& move) {
  const std::string head = "verdict " + move.first.name;
  if (move.changed()) {
    return fmt::format("{}: {} in this run, {} when tightened", head, to_string(move.first.outcome),
                       to_string(move.tightened.outcome));
  }
  const double shift = move.shift().value_or(0);
  return fmt::format("{} stays {}{}", head, to_string(move.first.outcome),
                     shift > 0 ? fmt::format(", and moved by {:.2g} s", shift) : "");
}

/// A name from an FMU must not start a line of its own, where it could pass for a verdict.
std::string indented_line(std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < ' '; }, ' ');
  return "  " + text + "\n";
}

template <typename Move, typename Weight>
std::string largest_moves(std::vector<Move> moves, Weight weight) {
  std::ranges::stable_sort(moves, std::greater(), weight);
  std::string text;
  for (std::size_t i = 0; i < std::min(moves.size(), most_moves_printed); ++i) {
    text += indented_line(move_text(moves[i]));
  }
  if (moves.size() > most_moves_printed) {
    text += fmt::format("  and {} more, which --json lists\n", moves.size() - most_moves_printed);
  }
  return text;
}

}  // namespace

std::string accuracy_text(const AccuracyCheck& check) {
  if (!check.failure.empty()) {
    return "accuracy is unknown:\n" + indented_line(check.failure);
  }
  std::string text = "accuracy: with tighter tolerances and steps, the largest changes are\n";
  text += largest_moves(check.moves.signals, relative_move);
  text += largest_moves(check.moves.events, [](const EventMove& move) {
    return std::tuple(move.count != move.other_count, move.in_time.size, move.in_value.size);
  });
  text += largest_moves(check.verdicts, &AccuracyCheck::VerdictMove::changed);
  if (check.end_shift > 0) {
    text += fmt::format("  the end of the run moved by {:.2g} s\n", check.end_shift);
  }
  for (const auto& [name, reason] : check.untightened) {
    text += indented_line(fmt::format("not fully tightened: {}: {}", name, reason));
  }
  return text;
}

std::string accuracy_json(const AccuracyCheck& check) {
  using Json = nlohmann::ordered_json;
  Json json{{"agrees", !check.disagrees()}, {"signals", Json::array()},
            {"events", Json::array()},      {"verdicts", Json::array()},
            {"end_moved", check.end_shift}, {"not_tightened", check.untightened}};
  if (!check.failure.empty()) {
    json["error"] = check.failure;
  }
  for (const SignalMove& move : check.moves.signals) {
    json["signals"].push_back({{"name", move.name},
                               {"moved", move.distance.size},
                               {"time", move.distance.time},
                               {"magnitude", move.magnitude}});
  }
  for (const EventMove& move : check.moves.events) {
    const auto if_paired = [&](double number) {
      return move.count == move.other_count ? Json(number) : Json();
    };
    json["events"].push_back({{"name", move.name},
                              {"count", move.count},
                              {"tightened_count", move.other_count},
                              {"moved", if_paired(move.in_time.size)},
                              {"time", if_paired(move.in_time.time)},
                              {"value_moved", if_paired(move.in_value.size)}});
  }
  for (const AccuracyCheck::VerdictMove& move : check.verdicts) {
    const std::optional<double> shift = move.shift();
    json["verdicts"].push_back({{"name", move.first.name},
                                {"outcome", to_string(move.first.outcome)},
                                {"tightened_outcome", to_string(move.tightened.outcome)},
                                {"moved", shift ? Json(*shift) : Json()}});
  }
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace tandem
