"""perp from Python, through ctypes and libperp. Copy this file into your project.

The library is the one that PERP_LIBRARY names, or else libperp.so in the current folder.
Keyword arguments are the settings of perp.h, with _ for -: tol=1e-10, time_limit="90s".
"""

from __future__ import annotations

import ctypes as C
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

Vector = NDArray[np.float64]
Matrix = Any  # whatever scipy.sparse.csr_matrix accepts

STATUSES = ("solved", "least-residual", "infeasible", "stalled",
            "iteration-limit", "time-limit", "interrupted", "failed")

_library = C.CDLL(os.environ.get("PERP_LIBRARY", "./libperp.so"))
_Doubles = C.POINTER(C.c_double)
_Function = C.CFUNCTYPE(C.c_int, C.c_void_p, _Doubles, _Doubles)
_Progress = C.CFUNCTYPE(C.c_int, C.c_void_p, C.c_int64, C.c_double)


class _Csr(C.Structure):
    _fields_ = [("start", C.c_void_p), ("column", C.c_void_p), ("value", C.c_void_p)]


class _Options(C.Structure):
    _fields_ = [("settings", C.POINTER(C.c_char_p)), ("start", C.c_void_p),
                ("progress", _Progress), ("data", C.c_void_p)]


class _Result(C.Structure):
    _fields_ = [("residual", C.c_double), ("merit", C.c_double), ("seconds", C.c_double),
                ("iterations", C.c_int64), ("evaluations", C.c_int64), ("message", C.c_char * 1024)]


@dataclass
class Result:
    status: str
    message: str
    x: Vector
    residual: float
    merit: float
    iterations: int


class _Call:
    """Converts the arguments of one solve, and keeps their memory alive until it ends."""

    def __init__(self, n: int) -> None:
        self.n = n
        self.kept: list[object] = []
        self.raised: BaseException | None = None

    def array(self, name: str, values: ArrayLike | None, *shape: int, dtype: type = np.float64) -> C.c_void_p:
        if values is None:
            return C.c_void_p()
        array: NDArray[Any] = np.ascontiguousarray(values, dtype=dtype)
        if array.shape != shape:
            raise ValueError(f"{name} has the shape {array.shape}; it must have {shape}")
        self.kept.append(array)
        return C.c_void_p(array.ctypes.data)

    def matrices(self, name: str, matrices: Sequence[Matrix]) -> C.Array[_Csr]:
        converted = (_Csr * len(matrices))()
        for k, a in enumerate(map(scipy.sparse.csr_matrix, matrices)):
            if a.shape != (self.n, self.n):
                raise ValueError(f"{name} has the shape {a.shape}; it must have {(self.n, self.n)}")
            converted[k] = _Csr(self.array(name, a.indptr, self.n + 1, dtype=np.int64),
                                self.array(name, a.indices[:a.nnz], a.nnz, dtype=np.int32),
                                self.array(name, a.data[:a.nnz], a.nnz))
        return converted

    def function(self, f: Callable[[Vector], ArrayLike], length: int) -> Any:
        def evaluate(_: object, x: Any, out: Any) -> int:
            try:
                values = np.reshape(f(np.ctypeslib.as_array(x, (self.n,)).copy()), length)
                if length > 0:
                    np.ctypeslib.as_array(out, (length,))[:] = values
                return 0
            except BaseException as error:  # it cannot cross the C frames, so solve raises it again
                self.raised = error
                return -1
        return _Function(evaluate)

    def solve(self, entry: Any, arguments: Sequence[object], settings: dict[str, Any]) -> Result:
        options = _Options(start=self.array("start", settings.pop("start", None), self.n))
        if progress := settings.pop("progress", None):
            def observe(_: object, iteration: int, residual: float) -> int:
                try:
                    return bool(progress(iteration, residual))
                except BaseException as error:
                    self.raised = error
                    return 1
            options.progress = _Progress(observe)
        texts = [f"{name.rstrip('_').replace('_', '-')}={value}".encode() for name, value in settings.items()]
        options.settings = (C.c_char_p * (len(texts) + 1))(*texts)
        x, r = np.zeros(self.n), _Result()
        status = entry(C.c_int32(self.n), *arguments, C.byref(options), C.c_void_p(x.ctypes.data), C.byref(r))
        message = r.message.decode(errors="replace")
        if self.raised is not None:
            raise self.raised
        if status < 0:
            raise ValueError(message)
        return Result(STATUSES[status], message, x, r.residual, r.merit, r.iterations)


def solve_lcp(M: Matrix, q: ArrayLike, lower: ArrayLike | None = None, upper: ArrayLike | None = None,
              **settings: Any) -> Result:
    """Solve lower <= x <= upper perp M x + q."""
    n = np.size(q)
    c = _Call(n)
    arguments = [c.matrices("M", [M]), c.array("q", q, n), c.array("lower", lower, n), c.array("upper", upper, n)]
    return c.solve(_library.perp_solve_lcp, arguments, settings)


def solve_ncp(n: int, F: Callable[[Vector], ArrayLike], jacobian: Callable[[Vector], ArrayLike] | None = None,
              pattern: Matrix | None = None, lower: ArrayLike | None = None, upper: ArrayLike | None = None,
              **settings: Any) -> Result:
    """Solve lower <= x <= upper perp F(x). jacobian returns what the data of pattern, as CSR, would hold."""
    c = _Call(n)
    entries = 0 if pattern is None else scipy.sparse.csr_matrix(pattern).nnz
    arguments = [c.function(F, n), None if jacobian is None else c.function(jacobian, entries),
                 None if pattern is None else c.matrices("pattern", [pattern]),
                 c.array("lower", lower, n), c.array("upper", upper, n)]
    return c.solve(_library.perp_solve_ncp, arguments, settings)


def solve_slcp(M: Sequence[Matrix], q: ArrayLike, w: ArrayLike | None = None,
               probability: ArrayLike | None = None, **settings: Any) -> Result:
    """Solve a stochastic LCP.

    Scenario l has M[0] + sum of w[l, k] M[k+1], and q alike; without w it has M[l] and q[l].
    """
    n = np.shape(q)[-1]
    c = _Call(n)
    data = [c.matrices("M", M), c.array("q", q, len(M), n)]
    if w is None:
        arguments = [C.c_int64(len(M)), *data, c.array("probability", probability, len(M))]
        return c.solve(_library.perp_solve_listed, arguments, settings)
    terms, m = len(M) - 1, np.shape(w)[0]
    arguments = [C.c_int32(terms), *data, C.c_int64(m), c.array("the transpose of w", np.transpose(w), terms, m),
                 c.array("probability", probability, m)]
    return c.solve(_library.perp_solve_slcp, arguments, settings)
