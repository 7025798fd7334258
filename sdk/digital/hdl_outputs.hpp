// The pins of a Verilog or VHDL design, and what the bus is told of those that are outputs.
#pragma once

#include <optional>
#include <vector>

#include "sdk/digital/adaptors.hpp"
#include "sdk/hdl/include/tandem/hdl/model.hpp"

namespace tandem::digital {

/// From the arguments pin=ROLE,NAME,WIDTH,TRAIT...
std::vector<hdl::Pin> read_pins(const LaunchArguments& arguments);
/// Throws InputError if there is none.
std::size_t find_pin(const std::vector<hdl::Pin>& pins, hdl::Pin::Role role,
                     const std::string& name);
Description ports_of(const std::vector<hdl::Pin>& pins);

/// The bus carries no X or Z. An output drives nothing until it first has a value; if it loses that
/// later, the last one stays, and the run warns of it.
class HdlOutputs {
 public:
  HdlOutputs(const LaunchArguments& arguments, const Welcome& welcome,
             const std::vector<hdl::Pin>& pins);

  /// Reads the outputs, and returns whether one has changed since it last did.
  bool sample(hdl::Model& model, Ticks now);
  bool have_news() const { return news_; }
  /// Until the instant is `complete`, only other modules hear of it.
  void report(std::vector<PortValue>& values, Ticks now, bool complete);
  void finish() const;

 private:
  struct Output {
    std::size_t number = 0;  ///< of its pin
    hdl::Pin pin;
    bool is_event = false;
    double value = hdl::unknown;
    std::optional<double> reported;
    bool warned = false;
  };

  Welcome welcome_;
  OutputCheck check_;
  std::vector<Output> outputs_;
  std::vector<PortValue> fired_;
  bool news_ = false;
};

}  // namespace tandem::digital
