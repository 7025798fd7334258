// An instance of an exported FMU: the server that it started, and the socket to it. The system runs
// in that process, so none of Tandem's libraries, threads or crashes reach the importer.
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "engine/export/binary/calls.h"

typedef struct Link Link;
struct Link {
  void (*log)(Link*, int status, const char* message);
  void (*importer_log)(void);
  void* environment;
  char* name;
  bool may_return_early;
  struct FmuAnswer last_step;
  int socket;
  pid_t server;
};

/// `start` has the first three fields. Logs why, and returns null, if the server does not start.
Link* link_open(Link start, const char* name, const char* token, const char* resources);
void link_close(Link* link);
/// Logs the answer's message.
struct FmuAnswer link_call(Link* link, struct FmuCall call);
/// Logs that the FMU lacks `what`, and returns the status for an error.
int link_refuse(Link* link, const char* what);

/// The bodies of the functions that get and set `n` scalars of a type.
#define LINK_GET(Type) LINK_EACH(FMU_GET, 0, values[i] = (Type)answer.value)
#define LINK_SET LINK_EACH(FMU_SET, (double)values[i], )
#define LINK_EACH(operation, given, take)                                                          \
  int status = FMU_OK;                                                                             \
  for (size_t i = 0; i < n && status != FMU_ERROR; ++i) {                                          \
    const struct FmuAnswer answer = link_call(link, (struct FmuCall){operation, names[i], given}); \
    take;                                                                                          \
    status = answer.status > status ? answer.status : status;                                      \
  }                                                                                                \
  return status

/// Importers look up every function of the standard, also those that the description rules out.
#define LINK_LACKS(Status, function, ...)      \
  Status function(void* link, ##__VA_ARGS__) { \
    return link_refuse(link, #function);       \
  }
