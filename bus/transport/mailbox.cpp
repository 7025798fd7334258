#include "bus/transport/mailbox.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>

namespace tandem {

/// A small frame shares its cache line with the count, and so crosses between cores with it.
struct Mailbox::Slot {
  std::atomic<std::uint32_t> count;
  std::uint32_t size;
  char bytes[(std::size_t{1} << 17) - 8 - 128];
  alignas(128) std::atomic<std::uint32_t> reader_sleeps;
};

namespace {

void futex(std::atomic<std::uint32_t>& word, int operation, std::uint32_t value,
           const timespec* timeout) {
  ::syscall(SYS_futex, &word, operation, value, timeout, nullptr, 0);
}

void relax_processor() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

}  // namespace

bool Mailbox::send(std::string_view frame) {
  const bool fits = frame.size() <= sizeof out_->bytes;
  out_->size = fits ? frame.copy(out_->bytes, frame.size()) : 0;
  out_->count.store(++sent_);
  if (out_->reader_sleeps.load() != 0) {
    futex(out_->count, FUTEX_WAKE, 1, nullptr);
  }
  return fits;
}

/// Busy-waiting is faster than a futex while the other side has a core of its own and answers soon.
/// A longer wait, as for a run-ahead, sleeps. After two time-outs in a row it is tried only once in
/// 128 calls, so as not to waste a core. The time that the other side takes to wake does not count:
/// else two sides that had once slept would never spin again.
bool Mailbox::spin_until_arrival() {
  using Clock = std::chrono::steady_clock;
  constexpr std::chrono::microseconds cost_of_sleeping{30};
  constexpr std::chrono::microseconds longest_waking{500};
  if (failed_spins_ >= 2 && failed_spins_++ % 128 != 0) {
    return false;
  }
  std::optional<Clock::time_point> start;
  Clock::time_point now;
  Clock::time_point awake_since;
  do {
    for (int i = 0; i < 128; ++i) {
      if (in_->count.load(std::memory_order_acquire) != received_) {
        failed_spins_ = 0;
        return true;
      }
      relax_processor();
    }
    now = Clock::now();
    if (!start || out_->reader_sleeps.load(std::memory_order_relaxed) != 0) {
      awake_since = now;
    }
    start = start.value_or(now);
  } while (now - awake_since < cost_of_sleeping && now - *start < longest_waking);
  ++failed_spins_;
  return false;
}

std::optional<std::string_view> Mailbox::receive(std::chrono::milliseconds patience) {
  if (!(spin_ && spin_until_arrival()) && in_->count.load() == received_) {
    const timespec timeout{patience.count() / 1000, patience.count() % 1000 * 1'000'000};
    in_->reader_sleeps.store(1);
    futex(in_->count, FUTEX_WAIT, received_, &timeout);
    in_->reader_sleeps.store(0, std::memory_order_relaxed);
    if (in_->count.load() == received_) {
      return std::nullopt;
    }
  }
  ++received_;
  return std::string_view(in_->bytes, std::min<std::size_t>(in_->size, sizeof in_->bytes));
}

std::unique_ptr<SharedMemory> SharedMemory::map(int descriptor, std::size_t count) {
  const std::size_t bytes = 2 * count * sizeof(Mailbox::Slot);
  struct stat status {};
  void* memory =
      ::fstat(descriptor, &status) == 0 && static_cast<std::size_t>(status.st_size) >= bytes
          ? ::mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0)
          : MAP_FAILED;
  if (memory == MAP_FAILED) {
    ::close(descriptor);
    return nullptr;
  }
  return std::unique_ptr<SharedMemory>(
      new SharedMemory(descriptor, static_cast<Mailbox::Slot*>(memory), bytes));
}

std::unique_ptr<SharedMemory> SharedMemory::create(std::size_t count) {
  const int descriptor = ::memfd_create("tandem", MFD_CLOEXEC | MFD_ALLOW_SEALING);
  if (::ftruncate(descriptor, static_cast<off_t>(2 * count * sizeof(Mailbox::Slot))) == 0) {
    ::fcntl(descriptor, F_ADD_SEALS, F_SEAL_SHRINK);
  }
  return map(descriptor, count);
}

std::unique_ptr<SharedMemory> SharedMemory::open(const std::string& path, std::size_t count) {
  // In another process namespace the path may lead to some other file, which has no such seal.
  const int descriptor = ::open(path.c_str(), O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
  const bool ours = ::fcntl(descriptor, F_GET_SEALS) == F_SEAL_SHRINK;
  if (!ours) {
    ::close(descriptor);
    return nullptr;
  }
  return map(descriptor, count);
}

SharedMemory::~SharedMemory() {
  ::munmap(slots_, bytes_);
  ::close(descriptor_);
}

std::string SharedMemory::path() const {
  return fmt::format("/proc/{}/fd/{}", ::getpid(), descriptor_);
}

Mailbox SharedMemory::bus_side(std::size_t number, bool spin) const {
  return {slots_ + 2 * number + 1, slots_ + 2 * number, spin};
}

Mailbox SharedMemory::participant_side(std::size_t number, bool spin) const {
  return {slots_ + 2 * number, slots_ + 2 * number + 1, spin};
}

}  // namespace tandem
