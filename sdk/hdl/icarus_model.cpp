// A design on Icarus Verilog. Its wrapper answers each change of `asked` by one of `done` once the
// active region is empty, and each change of `committing` by one of `committed` as the last of the
// nonblocking assignments. Each of the design's own nonblocking assignments sets `pending`.
#include <fmt/core.h>

#include "sdk/hdl/vpi_model.hpp"

namespace tandem::hdl {
namespace {

class IcarusModel final : public VpiModel {
 public:
  /// VPI gives a system task no context of its own.
  static inline IcarusModel* running = nullptr;

  IcarusModel(VpiSession& session, const digital::LaunchArguments& arguments, const Setup& setup)
      : VpiModel(session, arguments, setup, Language::verilog),
        has_late_assignments_(arguments.count("late_assignments") > 0) {
    running = this;
    for (const char* answer : {"done", "committed"}) {
      vpi::call_back<&IcarusModel::on_answer>(this, vpi::Reason::value_change,
                                              wrapper_signal(answer));
    }
  }

  void put(std::size_t pin, double value) override {
    VpiModel::put(pin, value);
    may_be_pending_ = has_late_assignments_;
  }

  std::int64_t advance(std::int64_t limit) override {
    clear_pending();
    may_be_pending_ = has_late_assignments_;
    return VpiModel::advance(limit);
  }

  void set_up() override { ask(asked_); }

  void propagate() override {
    ask(asked_);
    has_waves = !finished && (may_be_pending_ || *vpi::bits_of(pending_) == '1');
  }

  void commit() override {
    clear_pending();
    may_be_pending_ = false;
    ask(committing_);  // If that was a wave, the next `propagate` tells whether another follows.
  }

  bool asked_to_end = false;

 private:
  struct Question {
    vpi::Handle signal;
    bool level = false;
  };

  bool design_asked_to_end() const override { return asked_to_end; }

  void clear_pending() {
    if (!finished) {
      write_pin(pending_, {}, Language::verilog, 0);
    }
  }

  void ask(Question& question) {
    if (!finished) {
      question.level = !question.level;
      write_pin(question.signal, {}, Language::verilog, question.level ? 1 : 0);
      unsettled_ = waiting_ = true;
      session_.resume();
      note_end();
    }
  }

  void on_answer() {
    if (std::exchange(waiting_, false)) {
      session_.pause();
    }
  }

  Question asked_{wrapper_signal("asked")};
  Question committing_{wrapper_signal("committing")};
  vpi::Handle pending_ = wrapper_signal("pending");
  bool waiting_ = false;
  /// One with a delay or an event control falls due with no statement to set `pending`.
  bool has_late_assignments_;
  bool may_be_pending_ = false;
};

/// Tandem puts a call of these beside each $finish, and each $stop, $error and $fatal.
void register_system_tasks() {
  const auto finish = [](char*) {
    IcarusModel::running->finished = IcarusModel::running->asked_to_end = true;
    return 0;
  };
  const auto fail = [](char*) {
    const vpi::Handle call = vpi::vpi_handle(vpi::system_task_call, nullptr);
    IcarusModel& model = *IcarusModel::running;
    model.finished = true;
    if (model.failure.empty()) {
      model.failure =
          fmt::format("{}:{}: stopped by $stop, $error, $fatal or an assertion",
                      vpi::vpi_get_str(vpi::file, call), vpi::vpi_get(vpi::line_number, call));
    }
    return 0;
  };
  for (const vpi::SystemTask& task : {vpi::SystemTask{.name = "$tandem_finish", .call = finish},
                                      vpi::SystemTask{.name = "$tandem_fail", .call = fail}}) {
    vpi::vpi_register_systf(&task);
  }
}

}  // namespace

MakeModel prepare_icarus(VpiSession& session, const digital::LaunchArguments& arguments) {
  register_system_tasks();
  return
      [&](const Setup& setup) { return std::make_unique<IcarusModel>(session, arguments, setup); };
}

}  // namespace tandem::hdl
