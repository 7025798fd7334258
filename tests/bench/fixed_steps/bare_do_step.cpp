// bare_do_step BINARY STEPS SECONDS: a ring of three of the tests' lag FMUs, in Jacobi steps.
#include <dlfcn.h>

#include <array>
#include <cstdio>
#include <string>

namespace {

// The value references of tests/system/fmus/unit.h.
constexpr unsigned u = 7;
constexpr unsigned x = 8;
constexpr unsigned y = 9;
constexpr unsigned tau = 10;

template <typename Function>
Function* find(void* binary, const char* name) {
  return reinterpret_cast<Function*>(dlsym(binary, name));
}

}  // namespace

int main(int count, char** words) {
  void* binary = count == 4 ? dlopen(words[1], RTLD_NOW) : nullptr;
  if (binary == nullptr) {
    return 2;
  }
  const auto get = find<int(void*, const unsigned*, std::size_t, double*)>(binary, "fmi2GetReal");
  const auto set = find<int(void*, const unsigned*, std::size_t, double*)>(binary, "fmi2SetReal");
  const auto do_step = find<int(void*, double, double, int)>(binary, "fmi2DoStep");
  const auto instantiate = find<void*(const char*, int, const char*, const char*, void*, int, int)>(
      binary, "fmi2Instantiate");
  std::array<void*, 5> callbacks{};
  std::array<void*, 3> lags{};
  std::array<double, 3> values{0, 1, 2};
  double time_constant = 100;
  int status = 0;
  for (std::size_t i = 0; i < lags.size(); ++i) {
    lags[i] = instantiate("lag", 1, "lag", "file:///", callbacks.data(), 0, 0);
    status |= set(lags[i], &x, 1, &values[i]) | set(lags[i], &tau, 1, &time_constant);
    status |= find<int(void*)>(binary, "fmi2EnterInitializationMode")(lags[i]);
    status |= find<int(void*)>(binary, "fmi2ExitInitializationMode")(lags[i]);
  }
  const int steps = std::stoi(words[2]);
  const double step = std::stod(words[3]);
  for (int k = 0; k < steps; ++k) {
    for (std::size_t i = 0; i < lags.size(); ++i) {
      status |= get(lags[i], &y, 1, &values[(i + 1) % lags.size()]);
    }
    for (std::size_t i = 0; i < lags.size(); ++i) {
      status |= set(lags[i], &u, 1, &values[i]);
      status |= do_step(lags[i], k * step, step, 1);
    }
  }
  std::printf("%g\n", values[0]);
  return status;
}
