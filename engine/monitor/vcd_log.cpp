// A value change dump (IEEE 1364, clause 18), read as it comes.
#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "discrete/table/layout.hpp"
#include "engine/monitor/log_monitor.hpp"
#include "engine/monitor/text_blocks.hpp"

namespace tandem {
namespace {

constexpr std::size_t most_vcd_scopes = 1000;
constexpr std::size_t most_vcd_words = 16;  ///< of a declaration; a comment's are not kept

template <typename Number>
std::optional<Number> whole_number(std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && end == text.end() ? std::optional(number) : std::nullopt;
}

/// What a name in a property stands for: a variable, or one bit of it.
struct VcdSource {
  std::string path;
  std::string code;
  std::string type;
  std::size_t width = 1;
  std::optional<std::size_t> bit;  ///< from the right
  stl::Slot slot = 0;

  /// NaN if a bit is neither 0 nor 1. Missing bits at the left are 0, or as an x or z there.
  double value_of(std::string_view bits) const {
    const auto level = [](char c) {
      return std::string_view("0lL").find(c) != std::string::npos   ? 0
             : std::string_view("1hH").find(c) != std::string::npos ? 1
                                                                    : -1;
    };
    if (bits.empty() || bits.find_first_not_of("01xXzZuUwWlLhH-") != std::string::npos) {
      throw InputError(fmt::format("{} is not a binary value, for {}", in_quotes(bits), path));
    }
    if (bit) {
      bits = *bit < bits.size()   ? bits.substr(bits.size() - 1 - *bit, 1)
             : level(bits[0]) < 0 ? "x"
                                  : "0";
    }
    const bool is_signed = type == "integer" || type == "int" || type == "shortint" ||
                           type == "longint" || type == "byte";
    double value = !bit && is_signed && bits.size() == width && level(bits[0]) == 1 ? -1 : 0;
    for (const char c : bits) {
      value = level(c) < 0 ? std::nan("") : 2 * value + level(c);
    }
    if (std::abs(value) >= 0x1p53) {
      throw InputError(path + " has a value of 2^53 or more, which is not exact; name its bits");
    }
    return value;
  }
};

class VcdLogReader {
 public:
  VcdLogReader(ByteSource& source, const LogOptions& options, LogMonitor& monitor)
      : blocks_(source, false),
        options_(options),
        monitor_(monitor),
        found_(monitor.names().size()) {}

  void read() {
    read_declarations();
    bind_names();
    for (std::string_view word; !(word = next_word()).empty();) {
      take_change(word);
    }
    if (!monitor_.has_begun()) {
      throw InputError("there are no values after the declarations");
    }
    monitor_.end();
  }

  int line() const { return line_; }

 private:
  /// Valid until the next call; empty at the end.
  std::string_view next_word() {
    const auto is_blank = [](unsigned char c) { return c <= ' '; };
    for (;; rest_.remove_prefix(1)) {
      if (rest_.empty()) {
        monitor_.catch_up();
        rest_ = blocks_.next();
      }
      if (rest_.empty() || !is_blank(rest_[0])) {
        break;
      }
      line_ += rest_[0] == '\n' && line_ < std::numeric_limits<int>::max() ? 1 : 0;
    }
    const std::string_view word(rest_.begin(), std::ranges::find_if(rest_, is_blank));
    rest_.remove_prefix(word.size());
    return word;
  }

  std::vector<std::string> words_to_end() {
    std::vector<std::string> words;
    for (std::string_view word; (word = next_word()) != "$end";) {
      if (word.empty()) {
        throw InputError("the file ends where $end should follow");
      }
      if (words.size() < most_vcd_words) {
        words.emplace_back(word);
      }
    }
    return words;
  }

  void read_declarations() {
    for (std::string keyword; keyword != "$enddefinitions";) {
      keyword = next_word();
      if (!keyword.starts_with('$')) {
        throw InputError(keyword.empty() ? "the file ends before $enddefinitions"
                                         : "expected a declaration, not " + in_quotes(keyword));
      }
      const std::vector<std::string> words = words_to_end();
      if (keyword == "$scope") {
        scopes_.push_back(words.size() > 1 ? words[1] + "." : "");
        if (scopes_.size() > most_vcd_scopes) {
          throw InputError("the scopes are nested deeper than the limit of 1,000");
        }
      } else if (keyword == "$upscope" && !scopes_.empty()) {
        scopes_.pop_back();
      } else if (keyword == "$timescale" && !words.empty()) {
        scale_ = Duration::parse(words[0] + (words.size() > 1 ? words[1] : ""));
      } else if (keyword == "$var") {
        declare(words);
      }
    }
  }

  /// TYPE WIDTH CODE NAME, and perhaps [BIT] or [LEFT:RIGHT], with or without a space before it.
  void declare(const std::vector<std::string>& words) {
    const auto width = words.size() < 4 ? std::nullopt : whole_number<std::size_t>(words[1]);
    if (!width) {
      throw InputError("a $var has a type, a width, a code and a name");
    }
    VcdSource source{.code = words[2], .type = words[0], .width = *width};
    for (const std::string& scope : scopes_) {
      source.path += scope;
    }
    for (std::size_t i = 3; i < words.size(); ++i) {
      source.path += words[i].substr(words[i].starts_with('\\') ? 1 : 0);
    }
    std::optional<long> left = static_cast<long>(*width) - 1;
    std::optional<long> right = 0;
    if (const std::size_t open = source.path.rfind('['), colon = source.path.rfind(':');
        source.path.ends_with(']') && colon != std::string::npos && open < colon) {
      const std::string_view path = source.path;
      left = whole_number<int>(path.substr(open + 1, colon - open - 1));
      right = whole_number<int>(path.substr(colon + 1, path.size() - colon - 2));
      source.path.erase(open);
    }
    offer(source, left, right);
    codes_.insert(source.code);
    paths_.push_back(std::move(source.path));
  }

  /// A name is the path, or an end of it.
  void offer(const VcdSource& source, std::optional<long> left, std::optional<long> right) {
    const auto is_named = [&](std::string_view name) {
      return source.path == name || (source.path.ends_with(name) &&
                                     source.path[source.path.size() - name.size() - 1] == '.');
    };
    for (const LogMonitor::Name& word : monitor_.possible_names()) {
      if (is_named(word.text) || is_named(word.text.substr(0, word.text.find('[')))) {
        LogMonitor::refuse_as_name(word);
      }
    }
    for (stl::Slot slot = 0; slot < found_.size(); ++slot) {
      const std::string_view name = monitor_.names()[slot].text;
      const std::size_t open = name.ends_with(']') ? name.rfind('[') : std::string::npos;
      if (is_named(name)) {
        found_[slot].emplace_back(source).slot = slot;
      } else if (open != std::string::npos && left && right && is_named(name.substr(0, open))) {
        const auto index = whole_number<long>(name.substr(open + 1, name.size() - open - 2));
        if (index && *index >= std::min(*left, *right) && *index <= std::max(*left, *right)) {
          found_[slot].push_back({source.path + std::string(name.substr(open)), source.code,
                                  source.type, source.width, std::abs(*index - *right), slot});
        }
      }
    }
  }

  const VcdSource& source_of(stl::Slot slot) const {
    const LogMonitor::Name& name = monitor_.names()[slot];
    const std::vector<VcdSource>& found = found_[slot];
    if (const auto whole = std::ranges::find(found, name.text, &VcdSource::path);
        whole != found.end()) {
      return *whole;
    }
    if (found.empty()) {
      std::vector<std::string> known;
      for (const std::string& path : paths_) {
        known.push_back(name.text.find('.') == std::string::npos ? path.substr(path.rfind('.') + 1)
                                                                 : path);
      }
      throw InputError(fmt::format("{}: there is no signal {}{}", name.property,
                                   in_quotes(name.text), suggestion(name.text, known)));
    }
    for (const VcdSource& other : found) {
      if (other.code != found[0].code || other.bit != found[0].bit) {
        throw InputError(fmt::format("{}: {} may be {} or {}; write more of its path",
                                     name.property, in_quotes(name.text), found[0].path,
                                     other.path));
      }
    }
    return found[0];
  }

  void bind_names() {
    using Kind = stl::Signal::Kind;
    if (!options_.time_unit.empty()) {
      scale_ = table::time_unit_named(options_.time_unit);
    }
    const Duration ticks = scale_.value_or(Duration()) * base_.per_second();
    if (ticks.is_zero() || ticks.denominator() != 1 || ticks.numerator() > max_ticks) {
      throw InputError("there is no $timescale from 1 fs to 1 h; give --time-unit, such as ns");
    }
    ticks_per_step_ = ticks.numerator();
    for (stl::Slot slot = 0; slot < found_.size(); ++slot) {
      if (monitor_.names()[slot].text == "t" && found_[slot].empty()) {
        signals_.push_back({Kind::time});
        continue;
      }
      const VcdSource& source = source_of(slot);
      const bool varies = options_.is_linear && source.type.find("real") != std::string::npos;
      signals_.push_back(source.type == "event" ? stl::Signal{Kind::event}
                                                : stl::Signal{varies ? Kind::varying : Kind::held,
                                                              std::nan(""), true});
      wanted_[source.code].push_back(source);
    }
  }

  void take_time(std::string_view word) {
    const std::optional<std::uint64_t> step = whole_number<std::uint64_t>(word.substr(1));
    if (!step || *step < step_) {
      throw InputError(in_quotes(word) +
                       (step ? " is earlier than the time before it" : " is not a time"));
    }
    step_ = *step;
    if (!monitor_.has_begun()) {
      monitor_.begin(signals_, base_, step_ * ticks_per_step_);
    }
    monitor_.move(step_ * ticks_per_step_);
  }

  void take_change(std::string_view word) {
    if (word[0] == '#') {
      take_time(word);
    } else if (word[0] == '$') {
      // These list the present values, where an event does not fire.
      is_listing_ = word.starts_with("$dump");
      if (!is_listing_ && word != "$end") {
        words_to_end();
      }
    } else if (std::string_view("bBrRsS").find(word[0]) != std::string::npos) {
      value_ = word;
      take_value(next_word());
    } else if (std::string_view("01xXzZuUwWlLhH-").find(word[0]) != std::string::npos) {
      value_ = {'b', word[0]};
      take_value(word.size() > 1 ? word.substr(1) : next_word());
    } else {
      throw InputError(in_quotes(word) + " is neither a time nor a change of a value");
    }
  }

  void take_value(std::string_view code) {
    if (!monitor_.has_begun()) {
      take_time("#0");
    }
    code_ = code;
    const auto wanted = wanted_.find(code_);
    if (wanted == wanted_.end()) {
      if (!codes_.contains(code_)) {
        throw InputError(code.empty() ? "the file ends within a change of a value"
                                      : "no $var has the code " + in_quotes(code));
      }
      return;
    }
    const std::string_view text = std::string_view(value_).substr(1);
    for (const VcdSource& source : wanted->second) {
      const bool is_real = value_[0] == 'r' || value_[0] == 'R';
      const std::optional<double> value =
          value_[0] == 'b' || value_[0] == 'B' ? source.value_of(text)
          : is_real ? whole_number<double>(text.substr(text.starts_with('+') ? 1 : 0))
                    : std::nullopt;
      if (!value) {
        throw InputError(fmt::format("{} is not a number, for {}", in_quotes(text), source.path));
      }
      if (source.type != "event" || (!is_listing_ && *value == 1)) {
        monitor_.set(source.slot, *value);
      }
    }
  }

  TextBlocks blocks_;
  const LogOptions& options_;
  LogMonitor& monitor_;
  std::string_view rest_;
  int line_ = 1;

  std::vector<std::string> scopes_;
  std::vector<std::string> paths_;
  std::unordered_set<std::string> codes_;
  std::vector<std::vector<VcdSource>> found_;  ///< for each name
  std::optional<Duration> scale_;
  TimeBase base_{-15};
  Wide ticks_per_step_ = 1;
  std::vector<stl::Signal> signals_;
  std::unordered_map<std::string, std::vector<VcdSource>> wanted_;  ///< by code

  std::uint64_t step_ = 0;
  bool is_listing_ = false;
  std::string value_;
  std::string code_;
};

}  // namespace

void read_vcd_log(ByteSource& source, const LogOptions& options, LogMonitor& monitor) {
  VcdLogReader reader(source, options, monitor);
  try {
    reader.read();
  } catch (const InputError& error) {
    throw InputError({source.name(), reader.line()}, error.what());
  }
}

}  // namespace tandem
