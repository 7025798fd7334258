#include "engine/results/result_files.hpp"

#include <algorithm>
#include <array>
#include <exception>

#include "base/diagnostic.hpp"
#include "base/file_search.hpp"

namespace tandem {
namespace {

constexpr const char* no_file = "/dev/null";

}  // namespace

ResultFiles::ResultFiles(const std::filesystem::path& place, FileChoice chosen,
                         std::unique_ptr<FolderLock> held)
    : folder(place),
      full_folder(std::filesystem::absolute(place)),
      choice(std::move(chosen)),
      lock(std::move(held)),
      trace(choice.has("trace") ? place / "run.trace" : no_file),
      events(choice.has("events") ? place / "events.csv" : no_file),
      signals(choice.has("signals") ? place / "signals.csv" : no_file),
      waves(choice.has("waves") ? place / "waves.vcd" : no_file) {}

std::unique_ptr<ResultFiles> ResultFiles::open(const std::string& folder, const std::string& name,
                                               const FileChoice& choice) {
  for (int attempt = 1;; ++attempt) {
    const std::string place =
        !folder.empty() ? folder
                        : "results/" + name + (attempt > 1 ? "-" + std::to_string(attempt) : "");
    if (auto lock = std::make_unique<FolderLock>(place); lock->try_lock()) {
      return std::make_unique<ResultFiles>(place, choice, std::move(lock));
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

void ResultFiles::remove_stale() const {
  std::error_code ignored;
  for (const auto& [file, name] : {std::pair{&trace, "run.trace"},
                                   {&events, "events.csv"},
                                   {&signals, "signals.csv"},
                                   {&waves, "waves.vcd"}}) {
    if (file->path() == no_file) {
      std::filesystem::remove(full_folder / name, ignored);
    }
  }
  std::filesystem::remove(full_folder / "summary.json", ignored);
  std::filesystem::remove(full_folder / "report.html", ignored);
}

void ResultFiles::remove_if_empty() {
  std::error_code ignored;
  for (const OutputFile* file : {&trace, &events, &signals, &waves}) {
    if (file->path() != no_file && std::filesystem::file_size(file->path(), ignored) == 0) {
      std::filesystem::remove(file->path(), ignored);
    }
  }
}

bool ResultFiles::can_be_read_back() const {
  return std::ranges::all_of(
      std::array{&trace, &events, &signals, &waves}, [this](const auto* file) {
        return file->path() == no_file || is_plain_file(full_folder / file->path().filename());
      });
}

std::filesystem::path ResultFiles::place() const {
  std::error_code ignored;
  return std::filesystem::absolute(folder, ignored) == full_folder ? folder : full_folder;
}

}  // namespace tandem
