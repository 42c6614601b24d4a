"""A membrane pressed onto a floor, from SciPy matrices: linear, nonlinear, and under a random load.

    go build -buildmode=c-shared -o libperp.so ./cmd/libperp
    python3 examples/python/obstacle.py
"""

import numpy as np
import scipy.sparse

from perp_ctypes import solve_lcp, solve_ncp, solve_slcp

side = 40
n = side * side
line = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
M = scipy.sparse.kronsum(line, line, format="csr")
q = 0.01 * np.cos(np.linspace(0, 9, n))

linear = solve_lcp(M, q, tol=1e-10)
print("linear:    ", linear.status, "with", np.sum(linear.x < 1e-8), "points on the floor")
assert np.abs(np.minimum(linear.x, M @ linear.x + q)).max() < 1e-9

cubic = solve_ncp(n, lambda x: M @ x + x**3 + q,
                  jacobian=lambda x: (M + scipy.sparse.diags(3 * x**2)).sorted_indices().data,
                  pattern=M.sorted_indices())
print("nonlinear: ", cubic.status, "in", cubic.iterations, "iterations")
assert np.abs(np.minimum(cubic.x, M @ cubic.x + cubic.x**3 + q)).max() < 1e-7

# The membrane's tension and its load vary together, so one shape suits every scenario.
w = np.random.default_rng(1).uniform(-0.3, 0.3, size=(20, 1))
random = solve_slcp([M, M], [q, q], w)
print("stochastic:", random.status, "with the merit", random.merit)
assert np.abs(random.x - linear.x).max() < 1e-4
