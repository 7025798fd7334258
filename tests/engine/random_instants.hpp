// Random systems of plants and machines in which much happens at one instant: their thresholds and
// lifetimes come from a few values, and resets, inputs and links set each other off.
#pragma once

#include <fmt/format.h>

#include <random>
#include <string>
#include <vector>

namespace tandem {

class InstantDice {
 public:
  /// Whether the plants may also slide along a threshold, or come to rest on one after an impact.
  enum class Motion { crossing, sliding };

  InstantDice(unsigned seed, Motion motion) : random_(seed), motion_(motion) {}

  /// All but its properties.
  std::string system() {
    std::vector<std::string> parts{plant("p")};
    if (one_in(4)) {
      parts.push_back(plant("q"));
    }
    for (const char* name : {"c", "d"}) {
      if (*name == 'c' ? !one_in(8) : one_in(4)) {
        parts.push_back(machine(name));
      }
    }
    for (const std::string& name : plants_) {
      drive(name);
    }
    std::rotate(parts.begin(), parts.begin() + random_() % parts.size(), parts.end());
    return fmt::format(
        "[system]\nstop = 4\n{}connect = [{}]\n{}",
        one_in(6) ? "resolution = '" + pick({"1 ms", "10 ms", "100 ms"}) + "'\n" : "",
        fmt::join(links_, ", "), fmt::join(parts, ""));
  }

  /// Of the system that was drawn.
  std::string property() {
    const std::string first = literal();
    const std::string second = literal();
    switch (random_() % 6) {
      case 0:
        return "A[] " + first;
      case 1:
      case 2:
        return fmt::format("{} --> {} within {}", first, second, pick({"0 s", "0.5 s", "1 s"}));
      default:
        return fmt::format("A[] {} || {}", first, second);
    }
  }

  /// One that names only the plants' values.
  std::string bounded_property() {
    return fill(
        "A[] t <= ? imply ? ? ?",
        {{"0.5", "1", "2", "4"}, numbers_, {"<", "<=", ">", ">="}, {"0", "0.5", "1", "1.5"}});
  }

 private:
  using Texts = std::vector<std::string>;

  bool one_in(unsigned count) { return random_() % count == 0; }
  std::string pick(const Texts& choices) { return choices[random_() % choices.size()]; }
  /// Draws each `?` of the pattern from the next list, in an order that no compiler changes.
  std::string fill(std::string pattern, const std::vector<Texts>& choices) {
    for (const Texts& list : choices) {
      pattern.replace(pattern.find('?'), 1, pick(list));
    }
    return pattern;
  }

  std::string comparison(const Texts& sides) {
    return fill("? ? ?", {sides,
                          {">", ">", ">=", ">=", "<", "<=", "=="},
                          {"1", "1", "1", "0.5", "0.5", "1.1 - 0.6"}});
  }

  std::string condition(bool may_read_input) {
    Texts sides{"x", "x", "x", "x", "n", "n", "x + n", "2 * x"};
    if (may_read_input) {
      sides.insert(sides.end(), {"u", "x + u", "1.1 - 0.6 * u"});
    }
    const std::string first = one_in(12) ? comparison({"t"}) : comparison(sides);
    return one_in(5) ? first + pick({" && ", " || "}) + comparison(sides) : first;
  }

  std::string sliding_equations() {
    return fill(
        "kind = 'ode'\ninputs.u = ?\nstates = { x = ?, n = 0.0 }\nderivatives = { ? }\n"
        "quantum = { x = 0.25, n = 0.5 }\noutputs.y = '?'\n",
        {{"0.0", "1.0"},
         {"0.0", "0.0", "0.5", "1.0"},
         {"x = 'if(x < 1, 1, -1)', n = '0'", "x = 'if(x > 0.5, u - 1, 1 - n)', n = '0'",
          "x = '0.5 * u - sign(x - 1)', n = '0'", "x = 'if(x + n >= 1, -1, 1.75 - x)', n = '0'",
          "x = 'sign(1 - x)', n = 'sign(1 - x) - n'", "x = 'n * (1.75 - x)', n = '1 - n'"},
         {"x + u", "sign(x - 1)", "if(x < 1, 1, 0)", "2 * x"}});
  }

  std::string crossing_equations() {
    return fill(
        "kind = 'ode'\ninputs.u = ?\nstates = { x = ?, n = 0.0 }\n"
        "derivatives = { x = '?', n = '0' }\nquantum = { x = 0.25, n = 0.5 }\noutputs.y = '?'\n",
        {{"0.0", "1.0"},
         {"0.0", "0.0", "0.5", "1.0"},
         {"1.75 - x", "1.75 - x", "1.75 * u - x", "1.75 - 1.5 * n - x", "(1 - u) * (1.75 - x)",
          "if(x < 1, 1, 0)", "if(x > 1.5, 0, 1 - u)", "min(1, 1.75 - x)"},
         {"x + u", "u", "x - n", "2 * x"}});
  }

  std::string plant(const std::string& name) {
    std::string text = motion_ == Motion::sliding ? sliding_equations() : crossing_equations();
    for (const char* output : {"b", "g"}) {
      text += fmt::format("outputs.{} = '{}'\n", output, condition(*output == 'g'));
      facts_.push_back(name + "." + output);
    }
    wakers_.push_back(name + ".b");
    for (unsigned k = 0, count = 1 + random_() % 3; k < count; ++k) {
      text += fmt::format("events.e{}.when = '{}'\n", k, condition(true));
      if (one_in(2)) {
        text += fmt::format("events.e{}.reset.x = '{}'\n", k,
                            pick({"0", "0", "0.5", "1", "x - 0.5", "1.5 - x", "n"}));
      }
      if (one_in(2)) {
        text += fmt::format("events.e{}.reset.n = '{}'\n", k,
                            pick({"1", "1", "0", "1 - n", "x > 1", "u", "1.1 - 0.6"}));
      }
      wakers_.push_back(fmt::format("{}.e{}", name, k));
      facts_.push_back(wakers_.back());
    }
    numbers_.insert(numbers_.end(), {name + ".x", name + ".x", name + ".n", name + ".y"});
    plants_.push_back(name);
    if (name == "q") {
      watched_.push_back("p.x + q.n");
    }
    return fmt::format("[component.{}]\n{}", name, text);
  }

  std::string machine(const std::string& name) {
    const Texts states{"s0", "s1", "s2"};
    const Texts lifetimes{"'inf'", "'inf'", "0", "0.5", "1"};
    const auto guard = [&] {
      return one_in(3) ? fmt::format(", when = '{}'", one_in(3) ? "flag" : comparison({"level"}))
                       : "";
    };
    Texts internal;
    Texts external;
    for (const std::string& from : states) {
      const std::string when = guard();
      internal.push_back(fmt::format("{{ from = '{}'{}, {} }}", from, when,
                                     fill("to = '?', emit.u = ?", {states, {"0", "1"}})));
      for (const char* input : {"i", "j"}) {
        if (!one_in(3)) {
          const std::string on_value = one_in(5) ? ", when = 'value == 1'" : guard();
          external.push_back(fmt::format("{{ from = '{}', on = '{}'{}, to = '{}' }}", from, input,
                                         on_value, pick(states)));
        }
      }
      facts_.push_back(name + "." + from);
    }
    connect(pick(wakers_), name + ".i");
    connect(pick(wakers_), name + ".j");
    connect(pick(numbers_), name + ".level");
    connect(fill("?.?", {plants_, {"b", "g"}}), name + ".flag");
    wakers_.push_back(name + ".u");
    facts_.push_back(name + ".u");
    machines_.push_back(name);
    return fmt::format(
        "[component.{}]\nkind = 'devs'\ninputs = ['i', 'j']\nsignals = ['level', 'flag']\n"
        "outputs = ['u']\ninitial = 's0'\n{}\ninternal = [{}]\nexternal = [{}]\n",
        name, fill("states = { s0 = ?, s1 = ?, s2 = ? }", {lifetimes, lifetimes, lifetimes}),
        fmt::join(internal, ",\n  "), fmt::join(external, ",\n  "));
  }

  void drive(const std::string& plant) {
    if (plant == "q" && !one_in(3)) {
      connect(pick({"p.e0", "p.b", "p.n", "p.x"}), "q.u");
    } else if (!machines_.empty() && !one_in(6)) {
      connect(pick(machines_) + ".u", plant + ".u");
    }
  }

  void connect(const std::string& from, const std::string& to) {
    links_.push_back(fmt::format("'{} -> {}'", from, to));
  }

  std::string literal() {
    const std::string fact =
        one_in(3) ? "(" + comparison(one_in(8) ? watched_ : numbers_) + ")" : pick(facts_);
    return one_in(2) ? "!" + fact : fact;
  }

  std::mt19937 random_;
  Motion motion_;
  Texts links_;
  Texts plants_;
  Texts machines_;
  Texts wakers_;                ///< outputs that may feed an event input
  Texts facts_;                 ///< names that are true or false
  Texts watched_{"p.x + p.y"};  ///< sums of them
  Texts numbers_;               ///< continuous outputs
};

}  // namespace tandem
