// Quicker versions of the vector operations in which CVODE spends most of its time. SUNDIALS' own
// go element by element, and make one pass over memory for each term of a sum.
#pragma once

#include <sundials/sundials_nvector.h>

namespace tandem {

/// For a serial vector and its later clones. The results are the same on every processor.
void install_vector_kernels(N_Vector vector);

}  // namespace tandem
