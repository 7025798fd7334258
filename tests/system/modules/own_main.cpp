// A program with its own sc_main. Its argument is "sampler", or the resolution of an echo: ns or
// fs.
#include <tandem/systemc.hpp>

using namespace sc_core;

SC_MODULE(Echo) {
  sc_in<bool> ask;
  sc_out<int> answer;
  sc_time delay{1.5, SC_NS};

  SC_CTOR(Echo) {
    SC_THREAD(reply);
  }

  void reply() {
    for (;;) {
      wait(ask.value_changed_event());
      wait(delay * 2);
      answer = value();
    }
  }

  std::function<int()> value;
};

SC_MODULE(Sampler) {
  sc_in<bool> clk;
  sc_in<int> data;
  sc_out<int> seen;

  SC_CTOR(Sampler) {
    SC_METHOD(sample);
    sensitive << clk.pos();
    dont_initialize();
  }

  void sample() {
    seen = data.read();
  }
};

int run_sampler() {
  tandem::systemc::Bus bus;
  Sampler sampler("sampler");
  sampler.clk(bus.clock("10 ns"));
  sampler.data(bus.input<int>("data"));
  sampler.seen(bus.output<int>("seen"));
  return bus.run();
}

int sc_main(int /*argc*/, char* argv[]) {
  if (std::string(argv[1]) == "sampler") {
    return run_sampler();
  }
  sc_set_time_resolution(1, std::string(argv[1]) == "ns" ? SC_NS : SC_FS);
  tandem::systemc::Bus bus;
  Echo echo("echo");
  echo.value = [&] { return static_cast<int>(bus.parameter("answer")); };
  echo.ask(bus.input<bool>("ask"));
  echo.answer(bus.output<int>("answer"));
  return bus.run();
}
