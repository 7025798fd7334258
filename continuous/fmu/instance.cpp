#include "continuous/fmu/instance.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <set>
#include <utility>

#include "continuous/fmu/source_build.hpp"

namespace tandem::fmi {
namespace {

std::string file_uri(const std::string& path) {
  std::string uri = "file://";
  for (const char c : path) {
    const auto byte = static_cast<unsigned char>(c);
    const bool plain = std::isalnum(byte) != 0 || c == '/' || c == '-' || c == '.' || c == '_';
    uri += plain ? std::string(1, c) : fmt::format("%{:02X}", byte);
  }
  return uri;
}

/// Lets `fill` write an array of the FMU's type, and copies that to `values`.
template <typename T, typename Fill>
void receive_as(std::span<double> values, Fill fill) {
  if constexpr (std::is_same_v<T, double>) {
    fill(values.data());
  } else {
    const auto typed = std::make_unique<T[]>(values.size());
    fill(typed.get());
    std::copy_n(typed.get(), values.size(), values.begin());
  }
}

template <typename T>
std::unique_ptr<T[]> converted_to(std::span<const double> values) {
  auto typed = std::make_unique<T[]>(values.size());
  std::ranges::transform(values, typed.get(), [](double value) {
    constexpr T most = std::numeric_limits<T>::max();
    return std::is_integral_v<T> && value >= static_cast<double>(most) ? most
                                                                       : static_cast<T>(value);
  });
  return typed;
}

/// An FMU may ship the libraries that it needs beside its binary, and not tell the loader to look
/// there. The loader accepts those that are already loaded, so they are opened first if need be.
/// After a failure, `dlerror` is about the binary.
void* open_with_neighbours(const std::filesystem::path& binary) {
  const auto open = [](const std::filesystem::path& file) {
    return dlopen(file.c_str(), RTLD_LAZY | RTLD_LOCAL);
  };
  std::set<std::filesystem::path> closed{std::filesystem::directory_iterator(binary.parent_path()),
                                         {}};
  closed.erase(binary);
  void* library = open(binary);
  for (bool opened_one = true; library == nullptr && opened_one; library = open(binary)) {
    opened_one = std::erase_if(closed, open) > 0;
  }
  return library;
}

double negation(Type type, double value) {
  return type == Type::boolean ? 1 - value : 0 - value;
}

}  // namespace

Instance::Instance(const Setup& setup)
    : setup_(setup),
      v2_{setup.version == 1},
      common_{setup.version <= 2, setup.version == 1},
      offset_(setup.start_time),
      log_(setup.name) {
  load();
  instantiate();
  const auto is_structural = [](const Values& values) {
    return values.variable.causality == Causality::structural;
  };
  if (std::ranges::any_of(setup.starts, is_structural)) {
    call(v3_.enter_configuration);
    for (const Values& values : setup.starts) {
      if (is_structural(values)) {
        set_start(values);
      }
    }
    call(v3_.exit_configuration);
  }
  for (const Values& values : setup.starts) {
    if (!is_structural(values) && values.variable.causality != Causality::input) {
      set_start(values);
    }
  }
  enter_initialization();
  // FMI 2.0 allows no input to be set sooner, and some FMUs reset theirs on entering the mode.
  for (const Values& values : setup.starts) {
    if (values.variable.causality == Causality::input) {
      set_start(values);
    }
  }
}

Instance::~Instance() {
  if (handle_ != nullptr) {
    log_.listen();
    common_.free_instance.address(handle_);
  }
}

void Instance::load() {
  Archive(setup_.file).unpack(folder_.path());
  const std::filesystem::path binary = folder_.path() / setup_.binary;
  if (!setup_.sources_to_build.empty()) {
    build_binary(setup_.sources_to_build, setup_.file, folder_.path(), binary);
  }
  library_ = open_with_neighbours(binary);
  if (library_ == nullptr) {
    throw RunError(
        fmt::format("cannot load the FMU's binary {}: {}", in_quotes(setup_.binary), dlerror()));
  }
}

void Instance::enter_initialization() {
  const double start = offset_.to_fmu(0);
  const double stop = offset_.to_fmu(setup_.base.seconds(setup_.stop));
  const std::optional<double>& rtol = setup_.rtol;
  if (setup_.version == 2) {
    call(v2_.setup_experiment, rtol.has_value(), rtol.value_or(0), start, true, stop);
    call(v2_.enter_initialization);
  } else if (setup_.version == 3) {
    call(v3_.enter_initialization, rtol.has_value(), rtol.value_or(0), start, true, stop);
  }
}

void Instance::exit_initialization() {
  if (!common_.fmi1) {
    call(common_.exit_initialization);
  } else if (!std::exchange(fmi1_initialized_, true)) {
    call(v1_.initialize, offset_.to_fmu(0), 1, offset_.to_fmu(setup_.base.seconds(setup_.stop)));
  }
}

void Instance::instantiate() {
  resolve(common_.free_instance);
  const char* name = setup_.name.c_str();
  const char* token = setup_.token.c_str();
  const std::string resources = folder_.path() / "resources";
  resources_ = common_.old ? file_uri(resources) : resources + "/";
  if (common_.fmi1) {
    resources_ = file_uri(folder_.path());
    handle_ =
        resolve(v1_.instantiate)(name, token, resources_.c_str(), "application/x-fmu-sharedlibrary",
                                 0, 0, 0, {Log::formatted, std::calloc, std::free, nullptr}, 0);
  } else if (common_.old) {
    callbacks_ = {Log::formatted, std::calloc, std::free, nullptr, this};
    handle_ = resolve(v2_.instantiate)(
        name, setup_.model_exchange ? Fmi2::model_exchange : Fmi2::co_simulation, token,
        resources_.c_str(), &callbacks_, 0, 0);
  } else if (setup_.model_exchange) {
    handle_ = resolve(v3_.instantiate_model_exchange)(name, token, resources_.c_str(), false, false,
                                                      this, Log::plain);
  } else {
    handle_ = resolve(v3_.instantiate_co_simulation)(
        name, token, resources_.c_str(), false, false, setup_.can.has_event_mode,
        setup_.can.varies_step, nullptr, 0, this, Log::plain, nullptr);
  }
  if (handle_ == nullptr) {
    throw RunError("the FMU could not be instantiated" + log_.take_complaint());
  }
}

void Instance::set_start(const Values& values) {
  const Reference* reference = &values.variable.reference;
  std::vector<const char*> strings;
  std::vector<const std::uint8_t*> binaries;
  std::vector<std::size_t> sizes;
  for (const std::string& text : values.texts) {
    strings.push_back(text.c_str());
    binaries.push_back(reinterpret_cast<const std::uint8_t*>(text.data()));
    sizes.push_back(text.size());
  }
  try {
    if (values.variable.is_numeric()) {
      set(values.variable.type, *reference, values.numbers);
    } else if (common_.old) {
      call(v2_.set_string, reference, 1, strings.data());
    } else if (values.variable.type == Type::string) {
      call(v3_.set_string, reference, 1, strings.data(), strings.size());
    } else {
      call(v3_.set_binary, reference, 1, sizes.data(), binaries.data(), binaries.size());
    }
  } catch (const Refusal& refusal) {
    throw RunError(
        fmt::format("cannot set {}: {}", in_quotes(values.variable.name), refusal.what()));
  }
}

void* Instance::find(const char* name) const {
  // FMI 1.0 always has the prefix, and sources of later versions may ask for it.
  void* address = dlsym(library_, (setup_.can.identifier + "_" + name).c_str());
  if (address == nullptr) {
    address = dlsym(library_, name);
  }
  if (address == nullptr) {
    throw RunError(fmt::format("the FMU's binary lacks the function {}", name));
  }
  return address;
}

void Instance::check(Status status, const char* function) {
  if (status == Status::ok || status == Status::warning) {
    log_.forget();
    first_error_.clear();
    return;
  }
  std::string message =
      fmt::format("the FMU's {} failed at {} s{}", function, time_, log_.take_complaint());
  // After an error many FMUs refuse every call, which hides the cause.
  if (status == Status::error) {
    message = first_error_ = first_error_.empty() ? message : first_error_;
  }
  if (status == Status::discard || status == Status::error) {
    throw Refusal(message);
  }
  handle_ = nullptr;
  throw RunError(message);
}

template <typename Action>
void Instance::with_access(Type type, Action action) {
  // clang-format off
  switch (type) {
    case Type::float64: return action(v3_.float64);
    case Type::float32: return action(v3_.float32);
    case Type::int8: return action(v3_.int8);
    case Type::uint8: return action(v3_.uint8);
    case Type::int16: return action(v3_.int16);
    case Type::uint16: return action(v3_.uint16);
    case Type::int32: return action(v3_.int32);
    case Type::uint32: return action(v3_.uint32);
    case Type::int64: return action(v3_.int64);
    case Type::uint64: return action(v3_.uint64);
    default: return action(v3_.boolean);
  }
  // clang-format on
}

void Instance::get(Type type, Reference reference, std::span<double> values) {
  if (common_.fmi1) {
    exit_initialization();
  }
  if (const auto alias = setup_.negated.find(reference); alias != setup_.negated.end()) {
    get(type, alias->second, values);
    values[0] = negation(type, values[0]);
  } else if (!common_.old) {
    with_access(type, [&]<typename T>(Fmi3::Access<T>& access) {
      receive_as<T>(values, [&](T* to) { call(access.get, &reference, 1, to, values.size()); });
    });
  } else if (type == Type::float64) {
    call(v2_.get_real, &reference, 1, values.data());
  } else if (type == Type::boolean && common_.fmi1) {
    Fmi1::Boolean value = 0;
    call(v1_.get_boolean, &reference, 1, &value);
    values[0] = value != 0 ? 1 : 0;
  } else {
    int value = 0;
    call(type == Type::boolean ? v2_.get_boolean : v2_.get_integer, &reference, 1, &value);
    values[0] = type == Type::boolean && value != 0 ? 1 : value;
  }
}

void Instance::set(Type type, Reference reference, std::span<const double> values) {
  if (const auto alias = setup_.negated.find(reference); alias != setup_.negated.end()) {
    const double value = negation(type, values[0]);
    set(type, alias->second, {&value, 1});
  } else if (!common_.old) {
    with_access(type, [&]<typename T>(Fmi3::Access<T>& access) {
      call(access.set, &reference, 1, converted_to<T>(values).get(), values.size());
    });
  } else if (type == Type::float64) {
    call(v2_.set_real, &reference, 1, values.data());
  } else if (type == Type::boolean && common_.fmi1) {
    const auto value = static_cast<Fmi1::Boolean>(values[0]);
    call(v1_.set_boolean, &reference, 1, &value);
  } else {
    const auto value = static_cast<int>(values[0]);
    call(type == Type::boolean ? v2_.set_boolean : v2_.set_integer, &reference, 1, &value);
  }
}

Instance::State Instance::save() {
  resolve(common_.free_state);
  void* state = nullptr;
  call(common_.get_state, &state);
  return {state, [this](void* saved) {
            if (handle_ != nullptr) {
              common_.free_state.address(handle_, &saved);
            }
          }};
}

void Instance::restore(const State& state) {
  call(common_.set_state, state.get());
}

Request Instance::update_discrete_states() {
  Request request;
  bool timed = false;
  double next = 0;
  if (common_.old) {
    Fmi2::EventInfo info{};
    call(v2_.new_discrete_states, &info);
    request = {info.again != 0, info.terminate != 0, info.states_changed != 0};
    timed = info.next_time_defined != 0;
    next = info.next_time;
  } else {
    bool nominals_changed = false;
    call(v3_.update_discrete_states, &request.event, &request.terminate, &nominals_changed,
         &request.states_changed, &timed, &next);
  }
  if (timed) {
    request.time = offset_.from_fmu(next);
  }
  return request;
}

void Instance::exit_event_mode() {
  call(setup_.model_exchange ? common_.enter_continuous_mode : v3_.enter_step_mode);
}

std::size_t Instance::state_count() {
  std::size_t count = setup_.state_count;
  if (!common_.old) {
    call(v3_.count_states, &count);
  }
  return count;
}

std::size_t Instance::indicator_count() {
  std::size_t count = setup_.indicator_count;
  if (!common_.old) {
    call(v3_.count_indicators, &count);
  }
  return count;
}

void Instance::set_time(double seconds) {
  time_ = seconds;
  call(common_.set_time, offset_.to_fmu(seconds));
}

Request Instance::completed_step() {
  Request request;
  if (common_.old) {
    Fmi2::Boolean event = 0;
    Fmi2::Boolean terminate = 0;
    call(v2_.completed_step, 1, &event, &terminate);
    request = {event != 0, terminate != 0};
  } else {
    call(v3_.completed_step, true, &request.event, &request.terminate);
  }
  return request;
}

void Instance::set_input_rate(Reference reference, double rate) {
  const int order = 1;
  call(v2_.set_input_derivatives, &reference, 1, &order, &rate);
}

Request Instance::do_step(double from, double size, bool for_good) {
  time_ = from;
  Request request;
  const double end = from + size;
  if (setup_.start_time != 0) {
    from = offset_.to_fmu(from);
    size = setup_.can.varies_step ? step_between(from, offset_.to_fmu(end)) : size;
  }
  double reached = from + size;
  bool early = false;
  if (common_.fmi1) {
    call(v1_.do_step, from, size, 1);
  } else if (common_.old) {
    const Status status = resolve(v2_.do_step)(handle_, from, size, for_good ? 1 : 0);
    Fmi2::Boolean terminated = 0;
    if (status == Status::discard) {
      resolve(v2_.get_boolean_status)(handle_, Fmi2::terminated, &terminated);
    }
    if (terminated != 0) {
      resolve(v2_.get_real_status)(handle_, Fmi2::last_successful_time, &reached);
    }
    request.terminate = terminated != 0;
    check(request.terminate ? Status::ok : status, v2_.do_step.name);
  } else {
    const Status status = resolve(v3_.do_step)(handle_, from, size, for_good, &request.event,
                                               &request.terminate, &early, &reached);
    check(status == Status::discard && request.terminate ? Status::ok : status, v3_.do_step.name);
  }
  if (early || request.terminate) {
    request.time = reached == from + size ? end : offset_.from_fmu(reached);
  }
  time_ = request.time.value_or(end);
  return request;
}

}  // namespace tandem::fmi
