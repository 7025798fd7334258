// The words and numbers of a line of a SPICE netlist.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace tandem::spice {

constexpr std::size_t max_netlist_words = 4'000'000;

/// Adds the words of a line, in lower case and without its comment. "=" is a word of its own.
/// Stops one past the most that a netlist may have.
void append_words(std::string_view line, std::vector<std::string>& words);
std::vector<std::string> words_of(std::string_view line);

/// Reads "4.7k", "10uF" or "1meg".
std::optional<double> parse_number(std::string_view word);

/// Whether the words are those of an independent voltage or current source.
bool is_source(const std::vector<std::string>& words);

/// The position of the subcircuit's or model's name, which comes just before the parameters.
std::size_t model_position(const std::vector<std::string>& words);

/// Replaces the word at `position` of a card, given as its line and those that continue it.
void replace_word(std::span<std::string> lines, std::size_t position, const std::string& word);

}  // namespace tandem::spice
