// A design on Icarus Verilog or GHDL as a Model. The two differ in how an instant is cut into
// waves.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "base/time.hpp"
#include "sdk/digital/launch_arguments.hpp"
#include "sdk/hdl/vpi_pins.hpp"
#include "sdk/hdl/vpi_session.hpp"
#include "sdk/hdl/vpi_waves.hpp"

namespace tandem::hdl {

/// Null if the wrapper has none of that name.
vpi::Handle wrapper_signal(const std::string& name);

class VpiModel : public Model {
 public:
  VpiModel(VpiSession& session, const digital::LaunchArguments& arguments, const Setup& setup,
           Language language);
  ~VpiModel() override;
  VpiModel(const VpiModel&) = delete;
  VpiModel& operator=(const VpiModel&) = delete;

  void put(std::size_t pin, double value) override;
  void put_bit(std::size_t pin, bool value) override { put(pin, value ? 1 : 0); }
  double get(std::size_t pin) override;
  void power_on() override;
  void settle() override;
  std::int64_t advance(std::int64_t limit) override;
  std::int64_t next_event() override;
  void finish(std::int64_t time) override;

 protected:
  virtual bool design_asked_to_end() const = 0;
  /// To be called whenever the simulator has run.
  void note_end();
  /// Makes the next `get` read the outputs again.
  void on_output();
  /// "T s", for the current time.
  std::string time_text() const;

  VpiSession& session_;
  std::vector<Pin>& pins_;
  std::function<void(const std::string&)> warn_;
  bool unsettled_ = true;
  bool pauses_at_output_ = false;

 private:
  /// An inout port that is both an input and an output.
  struct SharedLine {
    std::size_t input = 0;
    std::size_t output = 0;
    char pull = 'z';
    double received = unknown;
    bool has_floated = false;
    /// By the level received, when the design first drove the other one.
    std::map<char, Ticks> first_opposed;
  };

  void match_precision();
  void find_signal(std::size_t pin);
  std::int64_t to_ticks(std::uint64_t time) const;
  void read_outputs();
  /// What is due when an instant is over.
  void leave_instant();
  void watch(SharedLine& line) const;
  void warn_of_contention() const;

  Language language_;
  TimeBase time_base_;
  Ticks stop_;
  std::uint64_t units_per_tick_ = 1;
  std::string precision_;
  std::vector<vpi::Handle> signals_;
  std::vector<double> values_;
  std::vector<SharedLine> shared_lines_;
  bool stale_ = true;
  bool powered_ = false;
  bool run_is_over_ = false;
  std::vector<std::pair<std::size_t, double>> first_values_;
  std::optional<VpiWaves> waves_;
};

/// Each is called before the simulator starts, and returns what makes its model.
MakeModel prepare_icarus(VpiSession& session, const digital::LaunchArguments& arguments);
MakeModel prepare_ghdl(VpiSession& session, const digital::LaunchArguments& arguments);

}  // namespace tandem::hdl
