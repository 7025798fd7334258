#include "continuous/spice/control_script.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"
#include "continuous/spice/card.hpp"

namespace tandem::spice {
namespace {

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

bool changes_circuit(std::string_view verb) {
  return is_among(
      verb, {"alter", "altermod", "alterparam", "option", "options", "optran", "setseed", "reset"});
}

bool computes(std::string_view verb) {
  return is_among(verb, {"let", "define", "compose"});
}

/// In a command, "$" starts a variable, and a comment only if a blank follows.
std::string command_text(std::string_view line) {
  for (const std::string_view comment : {";", "$ ", "//"}) {
    line = line.substr(0, line.find(comment));
  }
  return lower_case(trim(line));
}

class ScriptReader {
 public:
  ScriptReader(const Directives& directives, const std::vector<std::string>& taken)
      : has_card_(directives.has_transient), taken_(taken) {}

  ControlScript read(const std::vector<Command>& commands) {
    for (const Command& written : commands) {
      const Command command{command_text(written.text), written.where};
      const std::vector<std::string> words = words_of(command.text);
      if (words.empty()) {
        continue;
      }
      if (words[0] == "tran" && is_inert(command)) {
        script_.transient = command;
        return finish();
      }
      if (words[0] == "run" && has_card_) {
        return finish();
      }
      if (is_among(words[0], {"quit", "exit"}) && depth_ == 0) {
        return {};
      }
      take(command, words);
    }
    // In batch mode, ngspice comes to the cards once the commands are done.
    return has_card_ ? finish() : ControlScript{};
  }

 private:
  /// ngspice's command line would start a program for a backquote, and open a file for < or >.
  static bool is_inert(const Command& command) {
    return command.text.find_first_of("`<>") == std::string::npos;
  }

  void take(const Command& command, const std::vector<std::string>& words) {
    const std::string& verb = words[0];
    depth_ += is_among(verb, {"if", "while", "dowhile", "repeat", "foreach"}) ? 1 : 0;
    depth_ -= is_among(verb, {"end", "endif"}) && depth_ > 0 ? 1 : 0;
    const bool sets = is_among(verb, {"set", "unset"});
    if (is_among(verb, {"source", "mc_source", "snload", "setcirc", "goto", "tran"})) {
      leave_out(command, "Tandem does not follow this command");
    } else if (depth_ > 0 || !is_inert(command)) {
      skipped_value_ |= sets || computes(verb);
      if ((changes_circuit(verb) && verb != "reset") || (sets && command.text.find("temp") == 4)) {
        leave_out(command, "Tandem follows no loop, branch, redirection or shell command");
      }
    } else if ((changes_circuit(verb) || sets || computes(verb)) && !alters_taken(words)) {
      kept_.push_back(command.text);
      if (changes_circuit(verb) && verb != "reset") {
        note_use(command);
      }
      if (verb.starts_with("option")) {
        append_words(command.text, script_.option_words);
      }
    }
  }

  bool alters_taken(const std::vector<std::string>& words) const {
    return is_among(words[0], {"alter", "alterparam"}) && words.size() > 1 &&
           std::ranges::count(taken_, words[1].substr(words[1].starts_with('@') ? 1 : 0)) > 0;
  }

  /// The command may read what was computed so far.
  void note_use(const Command& command) {
    used_ = kept_.size();
    if (skipped_value_) {
      warn(command,
           "it comes after values that a loop, branch or shell command sets, which "
           "Tandem does not follow");
    }
  }

  void leave_out(const Command& command, const std::string& cause) {
    warn(command, "it is left out, since " + cause);
  }

  void warn(const Command& command, const std::string& cause) {
    script_.warnings.push_back(fmt::format("warning: {}:{}: {}: {}; put what it does into cards",
                                           command.where.file, command.where.line,
                                           in_quotes(command.text), cause));
  }

  ControlScript finish() {
    if (script_.transient && script_.transient->text.find('$') != std::string::npos) {
      note_use(*script_.transient);
    }
    for (std::size_t i = 0; i < kept_.size(); ++i) {
      const std::string verb = words_of(kept_[i])[0];
      // What nothing uses may be about the results of an analysis that is left out.
      if (i < used_ || !computes(verb)) {
        script_.after_reset.push_back(kept_[i]);
      }
      if (verb == "reset") {
        std::ranges::move(script_.after_reset, std::back_inserter(script_.before_reset));
        script_.after_reset.clear();
      }
    }
    return std::move(script_);
  }

  bool has_card_;
  const std::vector<std::string>& taken_;
  ControlScript script_;
  std::vector<std::string> kept_;
  std::size_t used_ = 0;  ///< how many of them come before the last that may read a value
  int depth_ = 0;         ///< of loops and branches
  bool skipped_value_ = false;
};

}  // namespace

ControlScript read_control_script(const Directives& directives,
                                  const std::vector<std::string>& taken) {
  return ScriptReader(directives, taken).read(directives.commands);
}

}  // namespace tandem::spice
