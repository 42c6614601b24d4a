/* Solves a linear, a nonlinear and a stochastic problem through libperp, and checks each.
 *
 *   go build -buildmode=c-shared -o libperp.so ./cmd/libperp
 *   cc -Icmd/libperp examples/c/solve.c -L. -lperp -lm -Wl,-rpath,'$ORIGIN' -o solve && ./solve
 */
#include <math.h>
#include <stdio.h>

#include "perp.h"

static int report(const char *name, int status, const perp_result *result, int as_expected) {
    printf("%-10s status %2d: %s\n", name, status, result->message);
    if (!as_expected) {
        printf("%-10s is not as expected\n", name);
    }
    return !as_expected;
}

/* 0 <= x perp [2 1; 1 2] x + (-4, 1) >= 0 has the solution (2, 0). */
static int linear(void) {
    const int64_t start[] = {0, 2, 4};
    const int32_t column[] = {0, 1, 0, 1};
    const double value[] = {2, 1, 1, 2}, q[] = {-4, 1};
    const perp_csr M = {start, column, value};
    double x[2];
    perp_result result;
    int status = perp_solve_lcp(2, &M, q, NULL, NULL, NULL, x, &result);
    return report("linear", status, &result, status == PERP_SOLVED && fabs(x[0] - 2) + fabs(x[1]) < 1e-7);
}

static int logarithm(void *data, const double *x, double *f) {
    if (x[0] <= 0) {
        return 1; /* undefined here: the solver takes a shorter step */
    }
    f[0] = log(x[0]) - *(const double *)data;
    return 0;
}

static int slope(void *data, const double *x, double *values) {
    (void)data;
    values[0] = 1 / x[0];
    return 0;
}

/* 0 <= x perp log(x) + 2 >= 0 has the solution exp(-2). */
static int nonlinear(void) {
    const int64_t start[] = {0, 1};
    const int32_t column[] = {0};
    const perp_csr pattern = {start, column, NULL};
    const char *settings[] = {"tol=1e-12", "time-limit=60s", NULL};
    double level = -2, x[] = {5};
    const perp_options options = {.settings = settings, .start = x, .data = &level};
    perp_result result;
    int status = perp_solve_ncp(1, logarithm, slope, &pattern, NULL, NULL, &options, x, &result);
    return report("nonlinear", status, &result, status == PERP_SOLVED && fabs(x[0] - exp(level)) < 1e-10);
}

/* 0 <= x perp (2 + w) x - (6 + 3 w) >= 0 has the solution 3 for every w > -2. */
static int stochastic(void) {
    const int64_t start[] = {0, 1};
    const int32_t column[] = {0};
    const double two = 2, one = 1, q[] = {-6, -3}, w[] = {-1, 0, 1}, probability[] = {0.25, 0.5, 0.25};
    const perp_csr M[] = {{start, column, &two}, {start, column, &one}};
    double x[1];
    perp_result result;
    int status = perp_solve_slcp(1, 1, M, q, 3, w, probability, NULL, x, &result);
    return report("stochastic", status, &result, status == PERP_SOLVED && fabs(x[0] - 3) < 1e-7);
}

/* Bad data comes back as a status and a message. */
static int mistaken(void) {
    const int64_t start[] = {0, 1};
    const int32_t column[] = {7};
    const double one[] = {1};
    const perp_csr M = {start, column, one};
    double x[1];
    perp_result result;
    int status = perp_solve_lcp(1, &M, one, NULL, NULL, NULL, x, &result);
    return report("mistaken", status, &result, status == PERP_BAD_INPUT);
}

int main(void) {
    printf("perp %s\n", perp_version());
    int failures = linear();
    failures += nonlinear();
    failures += stochastic();
    failures += mistaken();
    return failures;
}
