"""Tests of the C interface, through the ctypes example. .ci/hpc runs them."""

import ctypes
import os
import tempfile
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.sparse

import perp_ctypes as perp

M = np.array([[2.0, 1.0], [1.0, 2.0]])
Q = np.array([-4.0, 1.0])


def cubic(x: perp.Vector) -> perp.Vector:
    return M @ x + x**3 + Q


class Interface(unittest.TestCase):
    def test_unsorted_duplicates_add_and_stay_as_given(self) -> None:
        a = scipy.sparse.csr_matrix(([1.0, 5.0, -3.0, 2.0, 1.0], [1, 0, 0, 1, 0], [0, 3, 5]), shape=(2, 2))
        np.testing.assert_allclose(perp.solve_lcp(a, Q).x, [2, 0], atol=1e-8)
        self.assertEqual(list(a.indices), [1, 0, 0, 1, 0])
        r = perp.solve_ncp(2, lambda x: M @ x + Q, lambda _: a.data, a, method="lm")
        np.testing.assert_allclose(r.x, [2, 0], atol=1e-7)

    def test_statuses(self) -> None:
        self.assertEqual(perp.solve_lcp([[-1.0]], [-1.0]).status, "infeasible")
        self.assertEqual(perp.solve_ncp(2, cubic, start=[9, 9], max_iter=1).status, "iteration-limit")
        self.assertEqual(perp.solve_ncp(2, cubic, start=[9, 9], progress=lambda *_: True).status, "interrupted")
        bounded = perp.solve_lcp(M, Q, lower=[-np.inf, 0], upper=[1, np.inf])
        np.testing.assert_allclose(bounded.x, [1, 0], atol=1e-8)

    def test_listed_and_affine_scenarios_agree(self) -> None:
        w, p = np.array([[-1.0, 0.2], [0.5, 0.0], [1.0, -0.4]]), [0.2, 0.5, 0.3]
        matrices, vectors = np.array([M, np.eye(2) / 2, M.T / 3]), np.array([Q, [1, -2], [0, 1]])
        weights = np.hstack([np.ones((3, 1)), w])
        affine = perp.solve_slcp(list(matrices), vectors, w, p)
        listed = perp.solve_slcp(list(np.tensordot(weights, matrices, 1)), weights @ vectors, probability=p)
        self.assertEqual(affine.status, "least-residual")
        self.assertAlmostEqual(affine.merit, listed.merit, places=9)

    def test_bad_input_is_a_message(self) -> None:
        for message, solve in {
            "did you mean tol": lambda: perp.solve_lcp(M, Q, toll=1),
            "must be a number": lambda: perp.solve_lcp(M, Q, tol="small"),
            "must be finite": lambda: perp.solve_lcp(M, [np.nan, 1]),
            "above its upper bound": lambda: perp.solve_lcp(M, Q, lower=[2, 0], upper=[1, 1]),
            "given together": lambda: perp.solve_ncp(2, cubic, pattern=M),
            "sum to": lambda: perp.solve_slcp([M, M], [Q, Q], [[0], [1]], [0.5, 0.1]),
        }.items():
            with self.assertRaisesRegex(ValueError, message):
                solve()

    def test_null_pointers_are_refused(self) -> None:
        library, x = ctypes.CDLL(os.environ["PERP_LIBRARY"]), (ctypes.c_double * 2)()
        for n, out in (2, None), (2, x), (-1, x):
            self.assertEqual(library.perp_solve_lcp(n, None, None, None, None, None, out, None), -1)
            self.assertEqual(library.perp_solve_ncp(n, None, None, None, None, None, None, out, None), -1)

    def test_a_callback_can_give_up(self) -> None:
        with self.assertRaises(ZeroDivisionError):
            perp.solve_ncp(2, lambda x: x * (1 // 0))

    def test_concurrent_calls_keep_to_their_threads(self) -> None:
        def solve(root: int) -> float:
            threads = set()

            def f(x: perp.Vector) -> perp.Vector:
                threads.add(threading.get_ident())
                return x**3 + x - root**3 - root
            x = perp.solve_ncp(20000, f, threads=2).x
            self.assertEqual(threads, {threading.get_ident()})
            return float(x.mean())
        with ThreadPoolExecutor(4) as pool:
            np.testing.assert_allclose(list(pool.map(solve, range(4))), range(4), atol=1e-7)

    def test_a_checkpoint_resumes(self) -> None:
        unbroken = perp.solve_ncp(2, cubic, method="dfcg")
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "saved")
            self.assertEqual(perp.solve_ncp(2, cubic, method="dfcg", checkpoint=path, max_iter=3).iterations, 3)
            seen: list[int] = []
            resumed = perp.solve_ncp(2, cubic, method="dfcg", checkpoint=path, progress=lambda k, _: seen.append(k))
        self.assertEqual((seen[0], list(resumed.x)), (3, list(unbroken.x)))


if __name__ == "__main__":
    unittest.main()
