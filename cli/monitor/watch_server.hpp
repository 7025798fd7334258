// `--watch`: the report's page, served on the loopback address from threads of its own.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "cli/command.hpp"

namespace tandem {

/// The flag, which leaves `port` empty if it is not given.
Option watch_option(std::string& port);
/// 0 stands for any that is free. Throws InputError if the text is no port.
int read_watch_port(const std::string& text);

class WatchServer {
 public:
  /// Listens at once, and prints the page's address. `data` gives the page's JSON; it is called on
  /// another thread, and never while a browser is being written to. Throws InputError if the port
  /// is taken.
  WatchServer(int port, std::function<std::string()> data);
  ~WatchServer();

  /// From now on `data` is no longer called. If a page is open, it gets a moment to fetch the
  /// result of `last`, which is otherwise not called either.
  void finish(const std::function<std::string()>& last);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace tandem
