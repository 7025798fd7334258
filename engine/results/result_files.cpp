#include "engine/results/result_files.hpp"

#include <algorithm>
#include <array>
#include <exception>

#include "base/diagnostic.hpp"
#include "base/file_search.hpp"

namespace tandem {

ResultFiles::ResultFiles(const std::filesystem::path& place)
    : folder(place),
      full_folder(std::filesystem::absolute(place)),
      trace(place / "run.trace"),
      events(place / "events.csv"),
      signals(place / "signals.csv"),
      waves(place / "waves.vcd") {}

std::unique_ptr<ResultFiles> ResultFiles::open(const std::string& folder, const std::string& name) {
  for (int attempt = 1;; ++attempt) {
    const std::string place =
        !folder.empty() ? folder
                        : "results/" + name + (attempt > 1 ? "-" + std::to_string(attempt) : "");
    std::error_code error;
    std::filesystem::create_directories(place, error);
    if (error) {
      throw InputError({place}, "cannot make the folder for the results: " + error.message());
    }
    auto files = std::make_unique<ResultFiles>(place);
    if (files->trace.try_lock()) {
      return files;
    }
    if (!folder.empty()) {
      throw InputError({place}, "another run is writing its results here; choose another --out");
    }
  }
}

void ResultFiles::flush() {
  std::exception_ptr first;
  for (OutputFile* file : {&trace, &events, &signals, &waves}) {
    try {
      file->flush();
    } catch (const RunError&) {
      first = first ? first : std::current_exception();
    }
  }
  if (first) {
    std::rethrow_exception(first);
  }
}

void ResultFiles::remove_if_empty() {
  std::error_code ignored;
  for (const OutputFile* file : {&trace, &events, &signals, &waves}) {
    if (std::filesystem::file_size(file->path(), ignored) == 0) {
      std::filesystem::remove(file->path(), ignored);
    }
  }
}

bool ResultFiles::can_be_read_back() const {
  return std::ranges::all_of(
      std::array{&trace, &events, &signals, &waves},
      [this](const auto* file) { return is_plain_file(full_folder / file->path().filename()); });
}

std::filesystem::path ResultFiles::place() const {
  std::error_code ignored;
  return std::filesystem::absolute(folder, ignored) == full_folder ? folder : full_folder;
}

}  // namespace tandem
