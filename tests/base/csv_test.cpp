#include "base/csv.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "base/diagnostic.hpp"
#include "base/replace_file.hpp"
#include "base/temporary_folder.hpp"

namespace tandem {
namespace {

TEST(CsvFile, UndoesQuotesAndPassesOverALastLineThatIsCutOff) {
  const TemporaryFolder folder;
  replace_file(folder.path() / "a.csv", "time,\"m.a[1,2]\",\"m.\"\"b\"\"\"\n0.5,,-2e-3\n1,2,3");
  CsvFile csv(folder.path() / "a.csv");
  ASSERT_TRUE(csv.next());
  EXPECT_EQ(csv.text(1), "m.a[1,2]");
  EXPECT_EQ(csv.text(2), "m.\"b\"");
  ASSERT_TRUE(csv.next());
  EXPECT_TRUE(std::isnan(csv.number(1)));
  EXPECT_EQ(csv.number(2), -0.002);
  EXPECT_FALSE(csv.next());
}

TEST(CsvFile, MayBeWiderThanAUsersTable) {
  const TemporaryFolder folder;
  const std::string row = std::string(2 * CsvRows::max_columns, ',') + "7\n";
  replace_file(folder.path() / "a.csv", row);
  CsvFile csv(folder.path() / "a.csv");
  ASSERT_TRUE(csv.next());
  EXPECT_EQ(csv.number(2 * CsvRows::max_columns), 7);
  EXPECT_THROW(CsvRows(row, ',').next(), InputError);
}

}  // namespace
}  // namespace tandem
