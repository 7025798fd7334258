// Reads a stored trace in either form, in constant memory.
#pragma once

#include <functional>
#include <string>

#include "base/byte_source.hpp"
#include "bus/trace/trace_file.hpp"

namespace tandem {

/// Calls `take` with each record of a binary or JSON Lines trace: the file at `path`, the
/// run.trace in that folder, or standard input for "-". A trace that is cut off reads to its last
/// whole record. Throws InputError, with the place, if it is damaged or `take` throws RunError.
void read_trace(const std::string& path, const std::function<void(const TraceRecord&)>& take);
void read_trace(ByteSource& source, const std::function<void(const TraceRecord&)>& take);

/// The run.trace of a folder; any other path as it is.
std::string trace_path(const std::string& path);

}  // namespace tandem
