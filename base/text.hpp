// The one place where a user's text file becomes a string, however it was saved.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace tandem {

constexpr std::size_t max_text_file_bytes = std::size_t{32} << 20;

/// The file's content as `decode_text` returns it. Throws InputError if it cannot be read or is
/// larger than `max_bytes`.
std::string read_text(const std::filesystem::path& file,
                      std::size_t max_bytes = max_text_file_bytes);

/// Throws InputError unless `file` is a regular file. For one that another file names: a pipe
/// could be read only once, and might never end.
void require_regular_file(const std::filesystem::path& file);

/// UTF-8 with "\n" line ends and no byte-order mark, from UTF-8, UTF-16 or UTF-32. Bytes that are
/// not UTF-8 are read as Latin-1. Throws InputError, naming `file`, for binary data.
std::string decode_text(std::string_view bytes, const std::string& file);

/// `text` without leading and trailing white space.
std::string_view trim(std::string_view text);

/// `text` with a plain space for each no-break one, as copied from a web page or a paper.
std::string with_plain_blanks(std::string_view text);

/// The parts between the separators: always one more than there are of those.
std::vector<std::string> split_at(std::string_view text, char separator);

/// `text` as one word of a POSIX shell.
std::string shell_word(std::string_view text);

/// `text` with its ASCII letters in lower case.
std::string lower_case(std::string_view text);

}  // namespace tandem
