#include "base/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>
#include <utility>

#include "base/diagnostic.hpp"

namespace tandem {
namespace {

using namespace std::string_view_literals;

struct WideEncoding {
  std::size_t width = 1;
  bool big_endian = false;
};

void append_utf8(std::string& out, char32_t c) {
  if (c < 0x80) {
    out += char(c);
    return;
  }
  const int trailing = c < 0x800 ? 1 : c < 0x10000 ? 2 : 3;
  out += char((0xFF80 >> trailing) | (c >> (6 * trailing)));
  for (int shift = 6 * (trailing - 1); shift >= 0; shift -= 6) {
    out += char(0x80 | ((c >> shift) & 0x3F));
  }
}

/// By the byte-order mark or, without one, by the zero bytes around a first ASCII character.
WideEncoding detect_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) {
    return {4, bytes[0] == 0};
  }
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
    return {2, bytes[0] == '\xFE'};
  }
  if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0)) {
    return {2, bytes[0] == 0};
  }
  return {};
}

std::string from_wide(std::string_view bytes, WideEncoding encoding, const std::string& file) {
  const auto damaged = [&] {
    return InputError({file}, fmt::format("the UTF-{} text is damaged or cut off; save the file "
                                          "again as UTF-8",
                                          8 * encoding.width));
  };
  std::size_t at = 0;
  const auto next_unit = [&] {
    if (at + encoding.width > bytes.size()) {
      throw damaged();
    }
    char32_t unit = 0;
    for (std::size_t i = 0; i < encoding.width; ++i) {
      const std::size_t byte = encoding.big_endian ? i : encoding.width - 1 - i;
      unit = unit << 8 | static_cast<unsigned char>(bytes[at + byte]);
    }
    at += encoding.width;
    return unit;
  };
  std::string out;
  while (at < bytes.size()) {
    char32_t c = next_unit();
    if (c >= 0xD800 && c < 0xE000) {
      const char32_t low = next_unit();
      if (c >= 0xDC00 || low < 0xDC00 || low >= 0xE000) {
        throw damaged();
      }
      c = 0x10000 + ((c - 0xD800) << 10) + (low - 0xDC00);
    }
    if (c > 0x10FFFF) {
      throw damaged();
    }
    append_utf8(out, c);
  }
  return out;
}

/// The length of the well-formed UTF-8 sequence that starts `bytes`, or 0.
std::size_t utf8_length(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes[0]);
  if (lead < 0x80) {
    return 1;
  }
  const std::size_t length = lead < 0xC2 ? 0 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (length == 0 || lead > 0xF4 || length > bytes.size()) {
    return 0;
  }
  char32_t c = lead & (0x7F >> length);
  for (std::size_t i = 1; i < length; ++i) {
    if ((bytes[i] & 0xC0) != 0x80) {
      return 0;
    }
    c = c << 6 | (bytes[i] & 0x3F);
  }
  constexpr std::array<char32_t, 5> smallest{0, 0, 0x80, 0x800, 0x10000};
  return c >= smallest[length] && c <= 0x10FFFF && (c < 0xD800 || c >= 0xE000) ? length : 0;
}

/// Passes `text` to `take` piece by piece, with Latin-1 as UTF-8 and each line end as "\n".
template <typename Take>
void for_each_clean_piece(std::string_view text, Take take) {
  std::size_t start = 0;
  std::string replacement;
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view rest = text.substr(at);
    if (const std::size_t length = utf8_length(rest); length > 0 && rest[0] != '\r') {
      at += length;
      continue;
    }
    replacement.clear();
    append_utf8(replacement, rest[0] == '\r' ? '\n' : static_cast<unsigned char>(rest[0]));
    take(text.substr(start, at - start));
    take(replacement);
    at += rest.starts_with("\r\r\n") ? 3 : rest.starts_with("\r\n") ? 2 : 1;
    start = at;
  }
  take(text.substr(start));
}

InputError unreadable(const std::filesystem::path& file, const std::string& cause) {
  return {{file.string()}, "cannot read it: " + cause};
}

}  // namespace

std::string decode_text(std::string_view bytes, const std::string& file) {
  std::string narrow;
  if (const WideEncoding encoding = detect_encoding(bytes); encoding.width > 1) {
    narrow = from_wide(bytes, encoding, file);
    bytes = narrow;
  }
  while (bytes.starts_with("\xEF\xBB\xBF")) {
    bytes.remove_prefix(3);
  }
  if (bytes.ends_with('\x1A')) {  // the end-of-file mark of DOS
    bytes.remove_suffix(1);
  }
  std::string text;
  std::size_t size = 0;
  for_each_clean_piece(bytes, [&](std::string_view piece) { size += piece.size(); });
  text.reserve(size);
  for_each_clean_piece(bytes, [&](std::string_view piece) { text += piece; });
  if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
    const auto line = 1 + std::ranges::count(std::string_view(text).substr(0, zero), '\n');
    throw InputError({file, static_cast<int>(line)},
                     "this is not a text file: it holds a zero byte");
  }
  return text;
}

std::string read_text(const std::filesystem::path& file, std::size_t max_bytes) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream(std::fopen(file.c_str(), "rbe"),
                                                               &std::fclose);
  if (!stream) {
    throw unreadable(file, std::strerror(errno));
  }
  const auto check_size = [&](std::uintmax_t size) {
    if (size > max_bytes) {
      throw InputError({file.string()},
                       fmt::format("the file is larger than the limit of {} MiB", max_bytes >> 20));
    }
  };
  std::string bytes;
  std::error_code unknown;  // as for a pipe
  if (const std::uintmax_t size = std::filesystem::file_size(file, unknown); !unknown) {
    check_size(size);
    bytes.reserve(size);
  }
  std::array<char, 1 << 16> block;
  while (const std::size_t count = std::fread(block.data(), 1, block.size(), stream.get())) {
    check_size(bytes.size() + count);
    bytes.append(block.data(), count);
  }
  if (std::ferror(stream.get()) != 0) {
    throw unreadable(file, std::strerror(errno));
  }
  return decode_text(bytes, file.string());
}

void require_regular_file(const std::filesystem::path& file) {
  std::error_code error;
  if (!std::filesystem::is_regular_file(file, error)) {
    throw unreadable(file, error ? error.message() : "it is a folder, a pipe or a device");
  }
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view blanks = " \t\n\r";
  const std::size_t first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos) {
    return {};
  }
  return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

std::string with_plain_blanks(std::string_view text) {
  std::string plain(text);
  for (const std::string_view no_break_space : {"\u00a0", "\u202f"}) {
    const std::string before = std::exchange(plain, {});
    text = before;
    for (std::size_t at = 0; (at = text.find(no_break_space)) != std::string_view::npos;) {
      plain.append(text.substr(0, at)) += ' ';
      text.remove_prefix(at + no_break_space.size());
    }
    plain.append(text);
  }
  return plain;
}

std::vector<std::string> split_at(std::string_view text, char separator) {
  std::vector<std::string> parts(1);
  for (const char c : text) {
    if (c == separator) {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  return parts;
}

std::string shell_word(std::string_view text) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("_-./=:,+").find(char(c)) != std::string::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) {
    return std::string(text);
  }
  std::string word = "'";
  for (const char c : text) {
    word += c == '\'' ? "'\\''" : std::string{c};
  }
  return word + "'";
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  }
  return lower;
}

}  // namespace tandem
