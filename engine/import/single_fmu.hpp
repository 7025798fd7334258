// One FMU as a whole system: its default experiment, and a CSV file that drives its inputs.
#pragma once

#include "continuous/fmu/model_description.hpp"
#include "engine/import/system_text.hpp"

namespace tandem {

class SingleFmu {
 public:
  explicit SingleFmu(std::filesystem::path file);

  /// `input` is empty, or has a column for some of the inputs and tunable parameters.
  SystemText translate(const std::filesystem::path& input, const FilePlacement& place);
  /// "e=0.5" as "ball.parameters.e=0.5". An assignment that names its table stays as it is.
  std::string qualify(const std::string& assignment) const;
  /// The FMU's abilities and variables, for people.
  std::string listing() const;

 private:
  struct Column {
    const fmi::Variable* variable = nullptr;
    std::string heading;
    std::string input;  ///< the variable's name, with any subscript
    std::string port;
  };

  std::vector<Column> match_columns(const std::filesystem::path& input, SystemText& text) const;

  std::filesystem::path file_;
  fmi::ModelDescription model_;
  FreshNames names_;
  std::string name_;
};

}  // namespace tandem
