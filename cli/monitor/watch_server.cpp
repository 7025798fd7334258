#include "cli/monitor/watch_server.hpp"

#include <fmt/core.h>
#include <httplib.h>

#include <atomic>
#include <charconv>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <optional>
#include <thread>

#include "cli/report/page.hpp"

namespace tandem {
namespace {

using namespace std::chrono_literals;
using WatchClock = std::chrono::steady_clock;

/// A page asks twice a second. One that has not for so long is taken to be closed, and none is
/// waited for any longer.
constexpr auto watch_patience = 2s;
/// A page gets the data that another has just had, so many pages cost no more than one.
constexpr auto watch_freshness = 200ms;

/// Another site could reach this address under a name of its own, and read the answer.
bool is_loopback_host(const std::string& host) {
  const std::string name = host.substr(0, host.rfind(':'));
  return name == "127.0.0.1" || name == "localhost";
}

}  // namespace

Option watch_option(std::string& port) {
  return {"--watch{0}", "", "Serves a live report on 127.0.0.1; =PORT chooses the port", &port};
}

int read_watch_port(const std::string& text) {
  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), port);
  if (error != std::errc() || end != text.data() + text.size()) {
    throw InputError({"--watch"}, in_quotes(text) + " is not a port from 0 to 65535");
  }
  return port;
}

struct WatchServer::State {
  httplib::Server server;
  std::thread listener;
  std::atomic<bool> has_stopped = false;

  std::mutex mutex;
  std::condition_variable served;
  std::function<std::string()> data;  ///< empty once `json` is the last
  std::string json;
  std::optional<WatchClock::time_point> made_at;
  std::optional<WatchClock::time_point> polled_at;
  bool has_served_last = false;

  std::string current(bool is_poll) {
    const std::lock_guard lock(mutex);
    if (data && (!made_at || WatchClock::now() - *made_at > watch_freshness)) {
      json = data();
      made_at = WatchClock::now();
    }
    polled_at = WatchClock::now();
    has_served_last = has_served_last || (!data && is_poll);
    served.notify_all();
    return json;
  }

  void answer(const httplib::Request& request, httplib::Response& response) {
    response.set_header("Cache-Control", "no-store");
    if (!is_loopback_host(request.get_header_value("Host"))) {
      response.status = 403;
    } else if (request.path == "/") {
      response.set_content(report_page(current(false), true), "text/html; charset=utf-8");
    } else {
      response.set_content(current(true), "application/json");
    }
  }
};

WatchServer::WatchServer(int port, std::function<std::string()> data)
    : state_(std::make_unique<State>()) {
  State& state = *state_;
  state.data = std::move(data);
  httplib::Server& server = state.server;
  server.Get("/|/data\\.json", [&state](const auto& request, auto& response) {
    // The library would compress the answer, which takes far longer than to send it.
    const_cast<httplib::Request&>(request).headers.erase("Accept-Encoding");
    state.answer(request, response);
  });
  server.set_keep_alive_max_count(1);
  server.set_keep_alive_timeout(1);
  server.set_read_timeout(1);
  server.set_write_timeout(1);
  server.set_payload_max_length(0);
  server.set_socket_options([](socket_t socket) {  // by default, two runs could share a port
    const int yes = 1;
    ::setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  const int bound = port == 0                                ? server.bind_to_any_port("127.0.0.1")
                    : server.bind_to_port("127.0.0.1", port) ? port
                                                             : -1;
  if (bound < 0) {
    throw InputError({"--watch"}, fmt::format("cannot listen on port {}; choose another", port));
  }
  state.listener = std::thread([&state] {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    state.server.listen_after_bind();
    state.has_stopped = true;
  });
  while (!server.is_running() && !state.has_stopped) {  // or `stop` would find nothing to stop
    std::this_thread::sleep_for(1ms);
  }
  fmt::print(stderr, "Watch it at http://127.0.0.1:{}/\n", bound);
}

void WatchServer::finish(const std::function<std::string()>& last) {
  std::unique_lock lock(state_->mutex);
  state_->data = nullptr;
  if (state_->polled_at && WatchClock::now() - *state_->polled_at < watch_patience) {
    state_->json = last();
    state_->served.wait_for(lock, watch_patience, [&] { return state_->has_served_last; });
  }
}

/// A client that keeps its request or its answer going could keep the threads for ever. Those that
/// are not done in time are left to end with the process.
WatchServer::~WatchServer() {
  {
    const std::lock_guard lock(state_->mutex);
    state_->data = nullptr;
  }
  state_->server.stop();
  for (const auto start = WatchClock::now();
       !state_->has_stopped && WatchClock::now() - start < watch_patience / 2;) {
    std::this_thread::sleep_for(1ms);
  }
  if (state_->has_stopped) {
    state_->listener.join();
  } else {
    state_.release()->listener.detach();
  }
}

}  // namespace tandem
