#include "continuous/spice/analysis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <map>

#include "base/number_text.hpp"
#include "base/temporary_folder.hpp"
#include "continuous/spice/card.hpp"
#include "continuous/spice/source_defaults.hpp"

namespace tandem::spice {
namespace {

/// The least delay, and the shortest edge, that XSPICE's bridges take.
constexpr double least_bridge_delay = 1e-12;
/// ngspice cuts the lines of its listing at 4,095 characters, of which the last may be blanks.
constexpr std::size_t max_listed_length = 4000;

/// The arguments of `.tran`.
struct TransientCard {
  double step = 0;
  double stop = 0;
  double start = 0;
  double max_step = 0;
  bool uic = false;

  /// ngspice's rule.
  double longest_step() const {
    return max_step > 0 ? max_step : std::min(step, (stop - start) / 50);
  }
};

std::optional<TransientCard> read_transient(const std::vector<std::string>& words) {
  std::vector<double> numbers;
  for (std::size_t i = 1; i < words.size() && parse_number(words[i]); ++i) {
    numbers.push_back(*parse_number(words[i]));
  }
  numbers.resize(4);
  const TransientCard card{numbers[0], numbers[1], numbers[2], numbers[3],
                           std::ranges::count(words, "uic") > 0};
  return card.step > 0 && card.stop > std::max(card.start, 0.0) ? std::optional(card)
                                                                : std::nullopt;
}

class AnalysisBuilder {
 public:
  AnalysisBuilder(const Circuit& circuit, Library& library)
      : circuit_(circuit), library_(library) {}

  Analysis build() {
    write_copies();
    load();
    give(circuit_.script.after_reset);
    listing_ = list();
    if (listing_.empty()) {
      refuse_circuit(circuit_, library_);
    }
    event_nodes_ = library_.event_nodes();
    choose_times();
    amend();
    give(circuit_.commands);
    // The first would hide ngspice's points, and the second end the analysis early.
    give({"unset interp", "unset autostop"});
    if (library_.has_exited()) {
      refuse_circuit(circuit_, library_);
    }
    // A start time only keeps earlier points from the output.
    analysis_.command =
        fmt::format("tran {} {} 0 {}{}", times_.step, horizon_,
                    analysis_.limits.ceiling() * step_headroom, times_.uic ? " uic" : "");
    analysis_.uses_initial_conditions = times_.uic;
    analysis_.has_event_nodes = !event_nodes_.empty();
    return analysis_;
  }

 private:
  /// With the folder of the copies in its place.
  std::string with_folder(const std::string& text) const {
    std::string result;
    for (const char c : text) {
      result += c == copies_folder ? copies_->path().string() : std::string(1, c);
    }
    return result;
  }

  void write_copies() {
    for (std::size_t i = 0; i < circuit_.deck.copies.size(); ++i) {
      const std::filesystem::path file =
          (copies_ ? *copies_ : copies_.emplace()).path() / std::to_string(i);
      if (!(std::ofstream(file) << with_folder(circuit_.deck.copies[i]) << std::flush)) {
        throw RunError("cannot write " + in_quotes(file.string()));
      }
    }
  }

  void load() {
    std::vector<std::string> lines = circuit_.deck.lines;
    for (std::string& line : lines) {
      line = copies_ ? with_folder(line) : line;
    }
    lines.insert(lines.end(), added_.begin(), added_.end());
    lines.emplace_back(".save none");  // ngspice then keeps only its latest point
    // Left alone, ngspice draws other random parameters in each run. `.options seed` still wins.
    library_.ask(fmt::format("setseed {}", circuit_.seed % std::numeric_limits<int>::max() + 1));
    if (!library_.load(std::move(lines))) {
      refuse_circuit(circuit_, library_);
    }
    give(circuit_.script.before_reset);
  }

  void give(const std::vector<std::string>& commands) {
    for (const std::string& command : commands) {
      library_.ask(command);
    }
  }

  std::vector<std::string> list() {
    const std::deque<std::string> messages = library_.messages();
    std::vector<std::string> cards = library_.ask("listing runnable");
    library_.messages() = messages;  // without those on lines cut short
    return cards;
  }

  void warn(const std::string& text) const {
    fmt::print(stderr, "{}: warning: {}\n", circuit_.name, text);
  }

  std::optional<TransientCard> find_transient() {
    std::optional<std::string> line;
    for (const std::string& card : listing_) {
      line = card.starts_with(".tran") ? card : line;
    }
    if (const std::optional<Command>& command = circuit_.script.transient) {
      line = fmt::to_string(fmt::join(library_.ask("echo " + command->text), " "));
    }
    const std::optional<TransientCard> card = line ? read_transient(words_of(*line)) : std::nullopt;
    if (line && !card) {
      warn(in_quotes(*line) + " lacks a positive step and stop time; only its 'uic' counts");
      times_.uic = std::ranges::count(words_of(*line), "uic") > 0;
    }
    return card;
  }

  /// The analysis must outlast the run, since ngspice's time may lead the bus's.
  void choose_times() {
    const std::optional<TransientCard> card = find_transient();
    analysis_.limits =
        StepLimits(circuit_.steps, card ? std::optional(card->longest_step()) : std::nullopt);
    has_transient_ = card.has_value();
    times_ = card.value_or(TransientCard{.step = analysis_.limits.step(0), .uic = times_.uic});
    horizon_ = std::max(times_.stop, 2 * circuit_.steps.stop);
  }

  /// Loads the circuit again if it needs changes that take ngspice's reading of it.
  void amend() {
    const std::vector<std::string> alterations = keep_source_defaults();
    copy_initial_conditions();
    add_bridges();
    if (!added_.empty() || !alterations.empty()) {
      load();
      give(alterations);
      give(circuit_.script.after_reset);
    }
  }

  std::vector<std::string> keep_source_defaults() const {
    std::vector<std::string> alterations;
    for (const std::string& card : listing_) {
      const std::optional<SourceFunction> source = SourceFunction::read(card);
      if (source && !has_transient_ && source->depends_on_transient()) {
        warn(
            fmt::format("{} leaves a time or frequency to .tran, which the netlist lacks; write "
                        "it out, or add .tran",
                        in_quotes(source->source())));
      }
      if (source && has_transient_ && horizon_ != times_.stop) {
        if (std::optional<std::string> command = source->alteration(times_.stop)) {
          alterations.push_back(std::move(*command));
        }
      }
    }
    return alterations;
  }

  /// With `uic`, elements start from the voltages given for their nodes, and an ammeter's is new.
  void copy_initial_conditions() {
    std::multimap<std::string, std::string> inner_nodes;
    for (const std::string& card : listing_) {
      if (times_.uic && card.starts_with('v') && card.find(added_node_prefix) < card.find(' ')) {
        const std::vector<std::string> words = words_of(card);
        inner_nodes.emplace(words.at(1), words.at(2));
      }
    }
    for (const std::string& card : listing_) {
      if (inner_nodes.empty() || !(card.starts_with(".ic") || card.starts_with(".nodeset"))) {
        continue;
      }
      if (card.size() > max_listed_length) {
        throw InputError({circuit_.file}, "to measure currents, split the card " + in_quotes(card) +
                                              ", which is longer than " +
                                              limit_text(max_listed_length) + " characters");
      }
      const std::vector<std::string> words = words_of(card);
      for (std::size_t i = 2; i + 1 < words.size(); ++i) {
        // Several ammeters may be in series.
        std::vector<std::string> nodes(words[i] == "=" ? 1 : 0, words[i - 1]);
        for (std::size_t next = 0; next < nodes.size(); ++next) {
          for (auto [inner, end] = inner_nodes.equal_range(nodes[next]); inner != end; ++inner) {
            nodes.push_back(inner->second);
            added_.push_back(fmt::format("{} v({})={}", words[0], inner->second, words[i + 1]));
          }
        }
      }
    }
  }

  /// An input reaches its node through an ADC. An output is read from the node itself: its DAC
  /// only makes ngspice end a step at each change.
  void add_bridges() {
    for (const DigitalPort& port : circuit_.digital_ports) {
      if (std::ranges::count(event_nodes_, port.node) == 0) {
        throw InputError(port.where, "the circuit has no digital node " + in_quotes(port.node) +
                                         suggestion(port.node, event_nodes_));
      }
      const std::string& name = port.bridge;
      if (port.is_input) {
        added_.push_back(fmt::format("v{0} {0} 0 external", name));
        added_.push_back(fmt::format("a{0} [{0}] [{1}] m{0}", name, port.node));
        added_.push_back(fmt::format(
            ".model m{0} adc_bridge(in_low=0.5 in_high=0.5 rise_delay={1} fall_delay={1})", name,
            least_bridge_delay));
      } else {
        added_.push_back(fmt::format("a{0} [{1}] [{0}] m{0}", name, port.node));
        added_.push_back(
            fmt::format(".model m{0} dac_bridge(t_rise={1} t_fall={1} input_load=0)", name,
                        std::max(least_bridge_delay, analysis_.limits.shortest(horizon_))));
      }
    }
    for (const Meter& meter : circuit_.meters) {
      if (meter.is_digital) {
        library_.follow_event_nodes();
      }
    }
  }

  const Circuit& circuit_;
  Library& library_;
  std::optional<TemporaryFolder> copies_;
  std::vector<std::string> listing_;
  std::vector<std::string> event_nodes_;
  std::vector<std::string> added_;  ///< cards
  bool has_transient_ = false;
  TransientCard times_;
  double horizon_ = 0;
  Analysis analysis_;
};

}  // namespace

Analysis prepare_analysis(const Circuit& circuit, Library& library) {
  return AnalysisBuilder(circuit, library).build();
}

void refuse_circuit(const Circuit& circuit, Library& library) {
  throw InputError({circuit.file}, fmt::format("ngspice cannot start this circuit:\n  {}",
                                               fmt::join(library.messages(), "\n  ")));
}

}  // namespace tandem::spice
