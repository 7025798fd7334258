// The floor under a cycle: two processes pass one value back and forth, and do nothing else.
// round_trip spin|futex|ipc|tcp COUNT prints the seconds that one round trip takes. With
// round_trip futex COUNT PARTNERS, one process makes them with so many others in turn.
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <cstdio>
#include <string>
#include <zmq.hpp>

namespace {

template <typename Round>
void print_mean_time(unsigned rounds, unsigned trips_in_a_round, Round round) {
  round(1);
  const auto start = std::chrono::steady_clock::now();
  for (unsigned i = 2; i <= rounds + 1; ++i) {
    round(i);
  }
  const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
  std::printf("%g\n", time.count() / rounds / trips_in_a_round);
}

struct alignas(128) Line {
  std::atomic<unsigned> count;
  double value;
};

void through_memory(unsigned count, bool sleeps, unsigned partners) {
  auto* lines = static_cast<Line*>(mmap(nullptr, 2 * sizeof(Line) * partners,
                                        PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  const auto send = [sleeps](Line& line, unsigned number, double value) {
    line.value = value;
    line.count.store(number, std::memory_order_release);
    if (sleeps) {
      syscall(SYS_futex, &line.count, FUTEX_WAKE, 1, nullptr, nullptr, 0);
    }
  };
  const auto receive = [sleeps](Line& line, unsigned number) {
    while (line.count.load(std::memory_order_acquire) != number) {
      if (sleeps) {
        syscall(SYS_futex, &line.count, FUTEX_WAIT, number - 1, nullptr, nullptr, 0);
      }
    }
    return line.value;
  };
  const unsigned rounds = count / partners;
  for (Line* pair = lines; pair < lines + std::size_t{2} * partners; pair += 2) {
    if (fork() == 0) {
      for (unsigned i = 1; i <= rounds + 1; ++i) {
        send(pair[1], i, receive(pair[0], i) + 1);
      }
      receive(pair[0], rounds + 2);  // so that no exit is timed
      _exit(0);
    }
  }
  double value = 0;
  print_mean_time(rounds, partners, [&](unsigned i) {
    for (Line* pair = lines; pair < lines + std::size_t{2} * partners; pair += 2) {
      send(pair[0], i, value);
      value = receive(pair[1], i);
    }
  });
  for (Line* pair = lines; pair < lines + std::size_t{2} * partners; pair += 2) {
    send(pair[0], rounds + 2, 0);
  }
}

void through_zeromq(unsigned count, const std::string& scheme) {
  double value = 0;
  const auto receive = [&](zmq::socket_t& socket) {
    return socket.recv(zmq::buffer(&value, sizeof value)).has_value();
  };
  int channel[2];
  std::array<char, 128> address{};
  const bool child = pipe(channel) == 0 && fork() == 0;
  zmq::context_t context;
  zmq::socket_t socket(context, child ? zmq::socket_type::rep : zmq::socket_type::req);
  if (child) {
    socket.bind(scheme == "tcp" ? "tcp://127.0.0.1:*" : "ipc://@tandem" + std::to_string(getpid()));
    socket.get(zmq::sockopt::last_endpoint).copy(address.data(), address.size() - 1);
    const bool told = write(channel[1], address.data(), address.size()) > 0;
    for (unsigned i = 0; told && i <= count && receive(socket); ++i) {
      socket.send(zmq::buffer(&value, sizeof value));
    }
  } else if (read(channel[0], address.data(), address.size()) > 0) {
    socket.connect(address.data());
    print_mean_time(count, 1, [&](unsigned) {
      socket.send(zmq::buffer(&value, sizeof value));
      receive(socket);
    });
  }
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3 && argc != 4) {
    std::fputs("usage: round_trip spin|futex|ipc|tcp COUNT [PARTNERS]\n", stderr);
    return 2;
  }
  const std::string way = argv[1];
  const auto count = static_cast<unsigned>(std::stoul(argv[2]));
  if (way == "spin" || way == "futex") {
    through_memory(count, way == "futex", argc == 4 ? std::stoul(argv[3]) : 1);
  } else {
    through_zeromq(count, way);
  }
  while (wait(nullptr) > 0) {
  }
  return 0;
}
