// A Verilated design as a Model. Internal, and for the generated `main` alone: it defines the
// functions through which a design ends or fails.
#pragma once

#include <verilated.h>

#include <algorithm>
#include <array>
#include <stdexcept>
#include <tandem/hdl/model.hpp>
#include <utility>
#if VM_TRACE
#include <verilated_vcd_c.h>
#endif

namespace tandem::hdl {

inline Model* running_model = nullptr;

/// Where the Verilated class keeps a pin. The wrapper makes every output a real.
struct Cell {
  Cell(CData& value) : bit(&value) {}
  Cell(CData& value, CData& seen) : bit(&value), last_seen(&seen) {}
  Cell(QData& value) : vector(&value) {}
  Cell(double& value) : real(&value) {}
  Cell(double& value, double& early) : real(&value), before_commit(&early) {}

  CData* bit = nullptr;
  /// Of a clock whose falling edges do nothing: the copy by which the model finds its rising ones.
  CData* last_seen = nullptr;
  QData* vector = nullptr;
  double* real = nullptr;
  /// A flip-flop of the wrapper that samples the output whenever `kick` turns.
  double* before_commit = nullptr;
};

/// Verilator cannot hold back its nonblocking assignments. So `propagate` runs all, but shows the
/// outputs as they were before those, until `commit`.
template <typename Top, std::size_t Outputs>
class VerilatedDesign final : public Model {
 public:
  VerilatedDesign(VerilatedContext& context, const Setup& setup,
                  std::vector<Cell> (*cells_of)(Top&), bool delays)
      : context_(context),
        top_(&context, setup.component.c_str()),
        pins_(setup.pins),
        cells_(cells_of(top_)),
        shown_(pins_.size(), unknown) {
    running_model = this;
    has_delays = delays;
    for (std::size_t pin = 0, count = 0; pin < pins_.size(); ++pin) {
      if (pins_[pin].role == Pin::Role::output) {
        outputs_.at(count++) = {pin, cells_[pin].real, unknown};
      }
    }
#if VM_TRACE
    constexpr int all_levels = 99;
    context.traceEverOn(true);
    top_.trace(&file_, all_levels);
    file_.open(setup.waves_file.c_str());
    if (!file_.isOpen()) {
      throw std::runtime_error("cannot write " + setup.waves_file);
    }
#endif
  }

  void put(std::size_t pin, double value) override {
    const Cell& cell = cells_[pin];
    if (cell.real != nullptr) {
      *cell.real = value;
    } else if (cell.bit != nullptr) {
      *cell.bit = value != 0;
    } else {
      *cell.vector = static_cast<QData>(static_cast<std::int64_t>(value));
    }
  }

  void put_bit(std::size_t pin, bool value) override {
    *cells_[pin].bit = value;
  }
  double get(std::size_t pin) override {
    return shown_[pin];
  }

  /// Verilator takes the levels that it first sees for no edge.
  void power_on() override {
    std::vector<std::pair<CData*, CData>> levels;
    for (std::size_t pin = 0; pin < pins_.size(); ++pin) {
      if (CData* bit = cells_[pin].bit; bit && (pins_[pin].is_clock || pins_[pin].is_reset)) {
        levels.emplace_back(bit, *bit);
        *bit = pins_[pin].is_reset && *bit == 0;
      }
    }
    top_.eval();
    for (const auto& [bit, level] : levels) {
      *bit = level;
    }
    if (!levels.empty() && !finished) {
      top_.eval();
    }
    show_outputs();
  }

  void propagate() override {
    if (finished) {
      return;
    }
    top_.kick = !top_.kick;
    top_.eval();
    has_waves = false;
    for (Output& output : outputs_) {
      const double* early = cells_[output.pin].before_commit;
      if (early != nullptr && *early != output.last) {
        shown_[output.pin] = *early;
        changed = true;
      }
      output.last = *output.value;
      has_waves = has_waves || shown_[output.pin] != output.last;
    }
    held_back_ = true;
  }

  void commit() override {
    show_outputs();
  }

  void settle() override {
    if (!finished) {
      top_.eval();
    }
    show_outputs();
  }

  std::int64_t advance(std::int64_t limit) override {
    dump_waves();
    const std::int64_t time = has_delays ? std::min(limit, next_event()) : limit;
    context_.time(time);
    now.store(time, std::memory_order_relaxed);
    return time;
  }

  std::int64_t run_clock(const SteadyClock& clock, std::int64_t until) override {
    const Cell& cell = cells_[clock.pin];
    if (cell.last_seen == nullptr) {
      return run_clock_on(*this, clock, until);
    }
    const std::int64_t high = clock.level ? clock.gap : clock.period - clock.gap;
    std::int64_t fall = clock.time;
    bool is_first = true;
    for (std::int64_t rise = clock.time + (clock.level ? 0 : clock.gap); rise < until;
         rise += clock.period) {
      advance(rise);
      *cell.last_seen = 0;
      *cell.bit = 1;
      evaluate(std::exchange(is_first, false));
      show_outputs();
      fall = rise + high;
      if (changed || finished || fall >= until) {
        return rise;
      }
    }
    *cell.bit = *cell.last_seen = 0;
    return advance(fall);
  }

  std::int64_t next_event() override {
    constexpr std::uint64_t none = std::numeric_limits<std::int64_t>::max();
    return top_.eventsPending() ? std::min<std::uint64_t>(top_.nextTimeSlot(), none) : none;
  }

  void finish(std::int64_t time) override {
    if (static_cast<std::uint64_t>(time) > context_.time()) {
      dump_waves();
      context_.time(time);
    }
    top_.final();
    dump_waves();
  }

 private:
  struct Output {
    std::size_t pin;
    const double* value;
    double last;
  };

  /// `eval` also tidies up after threads and classes, which need not be done at every edge.
  void evaluate(bool tidies) {
    if constexpr (requires { Vtop___024root___eval(top_.rootp); }) {
      if (!tidies) {
        Vtop___024root___eval(top_.rootp);
        return;
      }
    }
    top_.eval();
  }

  void show_outputs() {
    for (Output& output : outputs_) {
      if (*output.value != output.last || held_back_) {
        shown_[output.pin] = output.last = *output.value;
        changed = true;
      }
    }
    held_back_ = false;
    has_waves = false;
  }

  void dump_waves() {
#if VM_TRACE
    file_.dump(context_.time());
#endif
  }

  VerilatedContext& context_;
  Top top_;
  const std::vector<Pin>& pins_;
  std::vector<Cell> cells_;
  std::array<Output, Outputs> outputs_;
  std::vector<double> shown_;
  bool held_back_ = false;
#if VM_TRACE
  VerilatedVcdC file_;
#endif
};

template <typename Top, std::size_t Outputs>
int run_verilated(int argc, char** argv, std::vector<Cell> (*cells_of)(Top&), bool has_delays) {
  VerilatedContext context;
  context.threads(1);
  context.commandArgs(argc, argv);
  return run(argc, argv, [&](const Setup& setup) {
    return std::make_unique<VerilatedDesign<Top, Outputs>>(context, setup, cells_of, has_delays);
  });
}

inline std::string located(const char* file, int line, const char* message) {
  return file != nullptr && *file != '\0'
             ? std::string(file) + ":" + std::to_string(line) + ": " + message
             : message;
}

}  // namespace tandem::hdl

void vl_finish(const char* /*file*/, int /*line*/, const char* /*scope*/) {
  tandem::hdl::running_model->finished = true;
}

void vl_fatal(const char* file, int line, const char* /*scope*/, const char* message) {
  throw std::runtime_error(tandem::hdl::located(file, line, message));
}

/// It may be called in a coroutine, which no exception can leave.
void vl_stop(const char* file, int line, const char* /*scope*/) {
  tandem::hdl::Model& model = *tandem::hdl::running_model;
  model.finished = true;
  if (model.failure.empty()) {
    model.failure =
        tandem::hdl::located(file, line, "stopped by $stop, $error, $fatal or an assertion");
  }
}
