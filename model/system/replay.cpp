#include "model/system/replay.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "model/expression/allowance.hpp"

namespace tandem {
namespace {

constexpr std::int64_t max_replay_microstep = 1000;
constexpr std::size_t max_replay_steps = 100'000;
constexpr std::size_t max_replay_ports = 10'000;

/// Builds a DEVS model that passes through one state for each microstep in which it sends.
class Stimulus {
 public:
  Stimulus(System& system, SourceLocation where) : system_(system), where_(std::move(where)) {
    while (system.find(name_) != nullptr) {
      name_ += "_";
    }
  }

  void add(const Setting& input) {
    input.allow_only({"time", "microstep", "port", "value"});
    const Duration time = input.at("time").as_duration();
    const Setting* step = input.find("microstep");
    const std::int64_t microstep = step != nullptr ? step->as_integer() : 0;
    if (microstep < 0 || microstep > max_replay_microstep) {
      step->fail(fmt::format("a microstep is from 0 to {}", max_replay_microstep));
    }
    if (time < time_) {
      input.at("time").fail("the inputs must be in the order of their times");
    }
    const std::string output = output_for(input.at("port"));
    if (emits_.empty() || time > time_) {
      open(time - time_);
      time_ = time;
      microstep_ = 0;
    }
    while (microstep_ < microstep || emits_.back().find(output) != nullptr) {
      open({});
      ++microstep_;
    }
    const Setting* value = input.find("value");
    emits_.back().put({output, value != nullptr ? value->as_number() : 1.0, input.where()});
  }

  void finish() {
    Setting::Array internal;
    for (std::size_t i = 0; i < emits_.size(); ++i) {
      internal.items.emplace_back(
          "internal",
          Setting::Table{{{"from", state(i), where_}, {"to", state(i + 1), where_}, emits_[i]}},
          where_);
    }
    states_.entries.emplace_back(state(emits_.size()), std::string("inf"), where_);
    Setting::Table model{{{"kind", std::string("devs"), where_},
                          {"outputs", std::move(outputs_), where_},
                          {"initial", state(0), where_},
                          {"states", std::move(states_), where_},
                          {"internal", std::move(internal), where_}}};
    system_.components.push_back(read_component({name_, std::move(model), where_}));
  }

 private:
  static std::string state(std::size_t index) { return fmt::format("step{}", index); }

  void open(const Duration& delay) {
    step_count_.spend(1, where_);
    states_.entries.emplace_back(state(emits_.size()), delay.text(), where_);
    emits_.emplace_back("emit", Setting::Table{}, where_);
  }

  std::string output_for(const Setting& port) {
    const auto [entry, added] = ports_.try_emplace(port.as_string(), port.as_string());
    if (added) {
      port_count_.spend(1, port.where());
      Connection connection = read_connection({"port", "a -> " + entry->first, port.where()});
      std::string& output = entry->second;
      std::ranges::replace(output, '.', '_');
      if (connection.to.component.empty() || !is_valid_name(output)) {
        port.fail(in_quotes(entry->first) + " is not a port; write component.port");
      }
      while (std::ranges::count(outputs_.items, output, &Setting::as_string) > 0) {
        output += "_";
      }
      outputs_.items.emplace_back("outputs", output, port.where());
      connection.from = {name_, output};
      system_.connections.push_back(std::move(connection));
    }
    return entry->second;
  }

  System& system_;
  SourceLocation where_;
  std::string name_ = "replay";
  std::map<std::string, std::string> ports_;
  Setting::Array outputs_;
  Setting::Table states_;
  std::vector<Setting> emits_;
  Allowance step_count_{"the inputs take", max_replay_steps, "microsteps"};
  Allowance port_count_{"the inputs go to", max_replay_ports, "ports"};
  Duration time_;
  std::int64_t microstep_ = 0;
};

}  // namespace

std::string toml_string(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    const auto code = static_cast<unsigned char>(c);
    quoted += code < 0x20 || code == 0x7f ? fmt::format("\\u{:04x}", code)
              : c == '"' || c == '\\'     ? std::string{'\\', c}
                                          : std::string{c};
  }
  return quoted + "\"";
}

std::string to_text(const Replay& replay) {
  std::string text = "set = [";
  for (const std::string& assignment : replay.overrides) {
    text += toml_string(assignment) + ", ";
  }
  text += toml_string("system.stop=" + replay.stop.text()) + "]\n";
  for (const Replay::Input& input : replay.inputs) {
    text +=
        fmt::format("\n[[input]]\ntime = \"{}\"\n{}port = {}\nvalue = {}\n", input.time.text(),
                    input.microstep == 0 ? "" : fmt::format("microstep = {}\n", input.microstep),
                    toml_string(input.port), input.value);
  }
  text += replay.choices.empty() ? "" : "\n[choices]\n";
  for (const auto& [component, choices] : replay.choices) {
    text += component + " = [\n";
    for (const Replay::Choice& choice : choices) {
      text += fmt::format("  {{ time = \"{}\", microstep = {}, {}transition = {} }},\n",
                          choice.time.text(), choice.microstep,
                          choice.part.empty() ? "" : "part = " + toml_string(choice.part) + ", ",
                          choice.transition);
    }
    text += "]\n";
  }
  return text;
}

System load_replay(const std::filesystem::path& system, const std::vector<std::string>& overrides,
                   const std::filesystem::path& replay) {
  return load_replay(system, overrides, Setting::load(replay));
}

System load_replay(const std::filesystem::path& system, const std::vector<std::string>& overrides,
                   const Setting& replay) {
  replay.allow_only({"set", "input", "choices"});
  std::vector<std::string> all;
  for (const Setting& assignment : replay.items_at("set")) {
    all.push_back(assignment.as_string());
  }
  all.insert(all.end(), overrides.begin(), overrides.end());
  System loaded = load_system(system, all);
  for (Setting choices : replay.entries_at("choices")) {
    const auto component = std::ranges::find(loaded.components, choices.key(), &Component::name);
    if (component == loaded.components.end()) {
      choices.fail("unknown component" + suggestion(choices.key(), loaded.component_names()));
    }
    choices.rename("choices");
    component->settings.put(std::move(choices));
  }
  if (!replay.items_at("input").empty()) {
    Stimulus stimulus(loaded, replay.where());
    for (const Setting& input : replay.items_at("input")) {
      stimulus.add(input);
    }
    stimulus.finish();
  }
  return loaded;
}

}  // namespace tandem
