#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <memory>

#include "cli/command.hpp"
#include "model/system/setting.hpp"

namespace tandem {
namespace {

/// "--query" of "-q,--query", and "--realtime" of "--realtime{1}". Empty for a positional one.
std::string long_flag(const Option& option) {
  const std::size_t start = std::min(option.names.find("--"), option.names.size());
  return option.names.substr(start, option.names.find('{') - start);
}

/// "a b" of a value named "a|b". Empty if the value is no such choice.
std::string choices_of(const Option& option) {
  std::string choices = option.value_name.find('|') == std::string::npos ? "" : option.value_name;
  std::ranges::replace(choices, '|', ' ');
  return choices;
}

std::string bash_completion(const std::vector<Command>& commands) {
  std::string names;
  std::string cases;
  for (const Command& command : commands) {
    names += command.name + " ";
    std::string flags;
    for (const Option& option : command.options) {
      flags += long_flag(option).empty() ? "" : long_flag(option) + " ";
      if (!choices_of(option).empty()) {
        cases += fmt::format("    {}:{}:*) words='{}' ;;\n", command.name,
                             long_flag(option).empty() ? command.name : long_flag(option),
                             choices_of(option));
      }
    }
    cases += fmt::format("    {}:*:-*) words='{}--help' ;;\n", command.name, flags);
  }
  return fmt::format(R"(_tandem() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} words=
  case ${{COMP_WORDS[1]}}:${{COMP_WORDS[COMP_CWORD - 1]}}:$word in
{}  esac
  ((COMP_CWORD > 1)) || words='{}--help --version'
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}}
complete -o default -F _tandem tandem
)",
                     cases, names);
}

std::string zsh_completion(const std::vector<Command>& commands) {
  return "(($+functions[compdef])) || { autoload -U compinit && compinit }\n"
         "autoload -U +X bashcompinit && bashcompinit\n" +
         bash_completion(commands);
}

std::string fish_completion(const std::vector<Command>& commands) {
  std::string text;
  for (const Command& command : commands) {
    text += fmt::format("complete -c tandem -f -n __fish_use_subcommand -a {}\n", command.name);
    for (const Option& option : command.options) {
      const std::string flag = long_flag(option);
      const std::string choices = choices_of(option);
      if (!flag.empty() || !choices.empty()) {
        text += fmt::format("complete -c tandem -n '__fish_seen_subcommand_from {}'{}{}\n",
                            command.name, flag.empty() ? "" : " -l " + flag.substr(2),
                            choices.empty() ? "" : " -x -a '" + choices + "'");
      }
    }
  }
  return text;
}

}  // namespace

Command completion_command() {
  const auto shell = std::make_shared<std::string>();
  return {"completion",
          "Prints a script that completes commands and flags in a shell",
          "tandem completion bash >> ~/.bashrc",
          {{"SHELL", "bash|zsh|fish", "The shell", shell.get(), true}},
          [shell] {
            const std::array scripts{bash_completion, zsh_completion, fish_completion};
            const Setting chosen("", *shell, {"SHELL"});
            fmt::print("{}", scripts.at(chosen.as_choice({"bash", "zsh", "fish"}))(all_commands()));
            return ExitStatus::success;
          }};
}

}  // namespace tandem
