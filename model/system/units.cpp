#include "model/system/units.hpp"

#include <fmt/core.h>
#include <udunits2.h>

#include <cmath>
#include <mutex>

#include "base/diagnostic.hpp"
#include "base/text.hpp"

namespace tandem {
namespace {

std::mutex udunits_mutex;  // the library keeps its parser and its status in globals

}  // namespace

struct Units::Database {
  using Unit = std::unique_ptr<ut_unit, decltype(&ut_free)>;

  Unit parse(const std::string& text) const {
    constexpr std::size_t longest_unit = 100;
    const std::string trimmed(trim(text));
    const bool plausible = trimmed.size() <= longest_unit && trimmed.find('\0') == trimmed.npos;
    return {plausible ? ut_parse(system.get(), trimmed.c_str(), UT_UTF8) : nullptr, &ut_free};
  }

  std::unique_ptr<ut_system, decltype(&ut_free_system)> system{nullptr, &ut_free_system};
};

Units::Units() = default;

Units::~Units() {
  const std::lock_guard lock(udunits_mutex);
  database_.reset();
}

Units::Database& Units::database() {
  if (!database_) {
    ut_set_error_message_handler(ut_ignore);
    auto loaded = std::make_unique<Database>();
    loaded->system.reset(ut_read_xml(nullptr));
    if (!loaded->system) {
      throw RunError("cannot read the database of units; install the package libudunits2-data");
    }
    database_ = std::move(loaded);
  }
  return *database_;
}

bool Units::knows(const std::string& unit) {
  const std::lock_guard lock(udunits_mutex);
  return database().parse(unit) != nullptr;
}

Conversion Units::conversion(const std::string& from, const std::string& to) {
  const std::lock_guard lock(udunits_mutex);
  const Database::Unit source = database().parse(from);
  const Database::Unit target = database().parse(to);
  const auto refusal = [&](std::string_view why) {
    return InputError(
        fmt::format("{} does not convert to {}{}", in_quotes(from), in_quotes(to), why));
  };
  if (!source || !target || ut_are_convertible(source.get(), target.get()) == 0) {
    const bool meant_degrees = from == "C" || to == "C" || from == "F" || to == "F";
    throw refusal(meant_degrees ? "; C is coulomb and F farad, write degC or degF for degrees"
                                : "");
  }
  const std::unique_ptr<cv_converter, decltype(&cv_free)> converter(
      ut_get_converter(source.get(), target.get()), &cv_free);
  const auto convert = [&](double value) { return cv_convert_double(converter.get(), value); };
  // The scale is read far from zero, where the offset's rounding does not touch it.
  constexpr double far = 0x1p100;
  const Conversion result{convert(far) / far, convert(0)};
  const double tolerance = 1e-9 * (std::fabs(result.scale) + std::fabs(result.offset));
  if (!std::isfinite(tolerance) || !(std::fabs(convert(3) - result(3)) <= tolerance)) {
    throw refusal(" by a factor and an offset");
  }
  return result;
}

}  // namespace tandem
