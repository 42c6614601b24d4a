/* What cgo needs beside the public header. */
#include "perp.h"

/* With these the exported functions have the header's prototypes, and the compiler checks them. */
typedef const char const_char;
typedef const double const_double;
typedef const perp_csr const_csr;
typedef const perp_options const_options;

/* Go cannot call a C function pointer itself. */
static inline int call_function(perp_function f, void *data, const double *x, double *out) {
    return f(data, x, out);
}

static inline int call_progress(perp_progress f, void *data, int64_t iteration, double residual) {
    return f(data, iteration, residual);
}
