#define _GNU_SOURCE
#include "engine/export/binary/link.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/// That of $TANDEM_PREFIX, or else the one that exported the FMU, or else the one on $PATH.
static void find_command(const char* resources, char command[PATH_MAX]) {
  const char* prefix = getenv("TANDEM_PREFIX");
  if (prefix != NULL && *prefix != '\0') {
    snprintf(command, PATH_MAX, "%s/bin/tandem", prefix);
    return;
  }
  snprintf(command, PATH_MAX, "%s/exported-by.txt", resources);
  FILE* file = fopen(command, "re");
  command[0] = '\0';
  if (file != NULL) {
    command[fread(command, 1, PATH_MAX - 1, file)] = '\0';
    fclose(file);
  }
  if (access(command, X_OK) != 0) {
    snprintf(command, PATH_MAX, "tandem");
  }
}

/// Returns 0, or the number of the error.
static int start_server(Link* link, const char* command, const char* token, const char* resources) {
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
    return errno;
  }
  link->socket = ends[0];
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], FMU_SOCKET);
  // In a group of its own it does not hear the importer's Ctrl-C, and ends in order when the socket
  // closes. Nor does it inherit what the importer does with signals.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  const char* arguments[] = {command, "serve_fmu", "--", resources, token, NULL};
  const int error =
      posix_spawnp(&link->server, command, &actions, &attributes, (char**)arguments, environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  return error;
}

static bool receive(Link* link, void* to, size_t size) {
  for (char* at = to; size > 0;) {
    const ssize_t count = recv(link->socket, at, size, 0);
    if (count > 0) {
      at += count;
      size -= (size_t)count;
    } else if (count == 0 || errno != EINTR) {
      return false;
    }
  }
  return true;
}

static struct FmuAnswer await_answer(Link* link) {
  struct FmuAnswer answer;
  bool heard = receive(link, &answer, sizeof answer);
  if (heard && answer.length > 0) {
    char* message = calloc((size_t)answer.length + 1, 1);
    heard = message != NULL && receive(link, message, answer.length);
    if (heard) {
      link->log(link, answer.status, message);
    }
    free(message);
  }
  if (!heard) {
    link->log(link, FMU_ERROR, "Tandem's process has ended, or is too old to serve this FMU");
    return (struct FmuAnswer){.status = FMU_ERROR};
  }
  return answer;
}

Link* link_open(Link start, const char* name, const char* token, const char* resources) {
  Link* link = malloc(sizeof(Link));
  if (link == NULL) {
    return NULL;
  }
  *link = start;
  link->name = strdup(name != NULL ? name : "");
  link->socket = -1;
  if (token == NULL || resources == NULL) {
    link->log(link, FMU_ERROR, "the FMU needs its token, and the folder of its resources");
    link_close(link);
    return NULL;
  }
  char command[PATH_MAX];
  find_command(resources, command);
  const int error = start_server(link, command, token, resources);
  if (error != 0) {
    char message[2 * PATH_MAX];
    snprintf(message, sizeof message,
             "this FMU needs Tandem, and cannot start %s: %s. Put the command on PATH, or set "
             "TANDEM_PREFIX to its installation",
             command, strerror(error));
    link->log(link, FMU_ERROR, message);
    link->server = 0;
  }
  if (error != 0 || await_answer(link).status == FMU_ERROR) {
    link_close(link);
    return NULL;
  }
  return link;
}

void link_close(Link* link) {
  if (link == NULL) {
    return;
  }
  if (link->socket >= 0) {
    shutdown(link->socket, SHUT_RDWR);  // a fork of the importer may hold a copy
    close(link->socket);
  }
  while (link->server > 0 && waitpid(link->server, NULL, 0) < 0 && errno == EINTR) {
  }
  free(link->name);
  free(link);
}

struct FmuAnswer link_call(Link* link, struct FmuCall call) {
  while (send(link->socket, &call, sizeof call, MSG_NOSIGNAL) < 0 && errno == EINTR) {
  }
  return await_answer(link);
}

int link_refuse(Link* link, const char* what) {
  char message[128];
  snprintf(message, sizeof message, "this FMU does not offer %s", what);
  link->log(link, FMU_ERROR, message);
  return FMU_ERROR;
}
