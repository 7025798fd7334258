// Units of measure on ports, through UDUNITS.
#pragma once

#include <memory>
#include <string>

namespace tandem {

/// to = scale * from + offset
struct Conversion {
  double scale = 1;
  double offset = 0;

  double operator()(double value) const { return scale * value + offset; }
  bool operator==(const Conversion&) const = default;
};

/// The unit database. It is read at first use, so a system with no units does not pay for it.
class Units {
 public:
  Units();
  ~Units();

  bool knows(const std::string& unit);
  /// Throws InputError, with no location, if the two do not convert linearly.
  Conversion conversion(const std::string& from, const std::string& to);

 private:
  struct Database;
  Database& database();

  std::unique_ptr<Database> database_;
};

}  // namespace tandem
