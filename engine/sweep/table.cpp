#include "engine/sweep/table.hpp"

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cstring>
#include <thread>

#include "base/build_cache.hpp"
#include "base/csv.hpp"
#include "base/diagnostic.hpp"
#include "base/replace_file.hpp"
#include "base/stopwatch.hpp"

namespace tandem::sweep {
namespace {

/// A sweep whose command was killed takes a moment to notice.
constexpr std::chrono::seconds lock_patience(3);

/// Each line below the header that is whole, with its line end and its place in the file.
void for_each_line(const std::filesystem::path& file,
                   const std::function<void(const std::string&, std::streamoff)>& take) {
  std::ifstream lines(file);
  std::streamoff offset = 0;
  for (std::string line; std::getline(lines, line) && !lines.eof(); offset += std::ssize(line)) {
    line += '\n';
    if (offset > 0) {
      take(line, offset);
    }
  }
}

std::optional<RunNumber> number_of(const std::string& line) {
  RunNumber run = 0;
  const auto [rest, error] = std::from_chars(line.data(), line.data() + line.size(), run);
  return error == std::errc() && *rest == ',' && run < max_runs ? std::optional(run) : std::nullopt;
}

}  // namespace

Table::Table(const Study& study, const std::string& identity)
    : study_(study),
      file_(study.settings().folder / "sweep.csv"),
      header_(csv_line(study.columns())),
      lock_(study.settings().folder) {
  const std::filesystem::path& folder = study.settings().folder;
  for (Stopwatch waited; !lock_.try_lock();
       std::this_thread::sleep_for(std::chrono::milliseconds(50))) {
    if (waited.elapsed() > lock_patience) {
      throw InputError({folder}, "another sweep or run is writing here; choose another --out");
    }
  }
  const std::filesystem::path mark = folder / "sweep.id";
  if (std::filesystem::exists(file_) && file_bytes(mark) != identity + "\n") {
    throw InputError({folder},
                     "this holds a sweep of another system, or with other values or measures; "
                     "remove it, or choose another --out");
  }
  if (std::filesystem::exists(folder / "summary.json")) {
    throw InputError({folder}, "this holds the results of a run; choose another --out");
  }
  replace_file(mark, identity + "\n");
  std::filesystem::remove(folder / "report.html");
  replace_file(file_, [&](OutputFile& fresh) {
    fresh.append(header_);
    for_each_line(file_, [&](const std::string& line, std::streamoff /*offset*/) {
      if (count(line)) {
        fresh.append(line);
      }
    });
  });
  stream_.open(file_, std::ios::app);
}

Row Table::cells_of(const std::string& line) {
  CsvRows rows(line, ',', std::numeric_limits<std::size_t>::max());
  Row row;
  if (rows.next()) {
    std::ranges::transform(rows.cells(), std::back_inserter(row), csv_cell_text);
  }
  return row;
}

bool Table::count(const std::string& line) {
  const std::optional<RunNumber> run = number_of(line);
  Row row = cells_of(line);
  if (!run || has(*run) || !line.ends_with('\n') || row.size() <= study_.status_column() ||
      row.size() > study_.columns().size()) {
    return false;
  }
  row.resize(study_.columns().size());
  done_.resize(std::max<std::size_t>(done_.size(), *run + 1));
  done_[*run] = true;
  ++counts_.rows;
  const std::string& status = row[study_.status_column()];
  counts_.violated += status == "violated" ? 1 : 0;
  const bool failed = status == "failed";
  if ((failed || !row.back().empty()) && ++(failed ? counts_.failed : counts_.warned) == 1) {
    (failed ? counts_.first_failure : counts_.first_warning) = "run " + row[0] + ": " + row.back();
  }
  return true;
}

void Table::add(const std::string& line) {
  if (count(line) && !(stream_ << line << std::flush)) {
    throw RunError("cannot write " + file_.string() + ": " + std::strerror(errno));
  }
}

void Table::sort() {
  std::vector<std::streamoff> offsets(done_.size());
  for_each_line(file_, [&](const std::string& line, std::streamoff offset) {
    offsets.at(number_of(line).value_or(0)) = offset;
  });
  std::ifstream lines(file_);
  replace_file(file_, [&](OutputFile& sorted) {
    sorted.append(header_);
    for (std::string line; const std::streamoff offset : offsets) {
      if (offset > 0 && std::getline(lines.seekg(offset), line)) {
        sorted.append(line += '\n');
      }
    }
  });
  stream_ = std::ofstream(file_, std::ios::app);
}

void Table::for_each_row(const std::function<void(const Row&)>& take) const {
  for_each_line(file_, [&](const std::string& line, std::streamoff /*offset*/) {
    Row row = cells_of(line);
    row.resize(study_.columns().size());
    take(row);
  });
}

}  // namespace tandem::sweep
