// What the binary of an exported FMU and `tandem serve_fmu` say to each other, over a socket that
// the server has as the descriptor below. Calls and answers alternate, and the server's first word
// is an answer. FMUs outlive releases, so this may grow but never change.
#pragma once

#include <stdint.h>

enum { FMU_SOCKET = 3 };

enum FmuOperation {
  FMU_EXPERIMENT,  // `value` is the start time, and `second` the stop time or NaN
  FMU_INITIALIZE,
  FMU_GET,   // the variable `subject`
  FMU_SET,   // to `value`
  FMU_STEP,  // from `value`, of the size `second`; `subject` is 1 if it may return early
  FMU_TERMINATE,
  FMU_RESET
};

struct FmuCall {
  uint32_t operation;
  uint32_t subject;
  double value;
  double second;
};

enum FmuStatus { FMU_OK = 0, FMU_WARNING = 1, FMU_ERROR = 3 };  // as in both standards
enum FmuStepEnd { FMU_COMPLETE, FMU_EARLY, FMU_RUN_ENDED };

// A message of `length` bytes follows it.
struct FmuAnswer {
  uint16_t status;
  uint16_t step_end;
  uint32_t length;
  double value;  // of the variable, or the time that a step reached
};
