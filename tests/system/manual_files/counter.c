// A discrete simulator that makes a continuous one's call at 0.3 s.
#include <tandem/tandem.h>

int main(void) {
  tandem_session* bus = tandem_open(TANDEM_DISCRETE);
  for (int task; (task = tandem_next(bus)) > 0;) {
    if (task == TANDEM_STEP && tandem_now(bus) == 0) {
      tandem_wake_at(bus, tandem_to_ticks(bus, 0.3));
    } else if (task == TANDEM_STEP) {
      tandem_reach(bus, tandem_now(bus));
    }
  }
  return tandem_close(bus);
}
