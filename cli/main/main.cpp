#include "base/installation.hpp"
#include "cli/command_line.hpp"

const bool tandem::is_tandem_command = true;

int main(int argc, char** argv) {
  return static_cast<int>(tandem::run_command_line(argc, argv));
}
