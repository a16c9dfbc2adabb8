"""The operations of linear algebra on batches. Each is an `arrows.array_ops.ArrayOp`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from arrows.array_ops import Cotangents, as_real
from arrows.numeric import Array


def _product(a: Array, b: Array) -> Array:
    """Of batches of matrices. One that is the same for all particles makes it one BLAS call."""
    if a.shape[-1] == 1:
        return np.tensordot(a[..., 0], b, 1)
    if b.shape[-1] == 1:
        return np.asarray(b[..., 0].T @ a)
    return np.moveaxis(np.moveaxis(a, -1, 0) @ np.moveaxis(b, -1, 0), 0, -1)


@dataclass(frozen=True)
class MatMul:
    """`a @ b`, where each is a vector or a matrix of numbers."""

    name: ClassVar[str] = "matmul"

    @staticmethod
    def _matrices(a: Array, b: Array) -> tuple[Array, Array]:
        return as_real(a if a.ndim == 3 else a[None]), as_real(b if b.ndim == 3 else b[:, None])

    def batch(self, *args: Any) -> Array:
        a, b = args
        return _product(*self._matrices(a, b)).reshape(*a.shape[:-2], *b.shape[1:-1], -1)

    def pullback(self, cotangent: Array, result: Array, *args: Any) -> Cotangents:
        a, b = self._matrices(*args)
        outer = cotangent.reshape(len(a), b.shape[1], -1)
        # The cotangent of a table of data would take its size again for each particle.
        of_a = None if _is_shared(a, outer) else _product(outer, b.swapaxes(0, 1))
        of_b = None if _is_shared(b, outer) else _product(a.swapaxes(0, 1), outer)
        pairs = zip((of_a, of_b), args, strict=True)
        return [None if x is None else x.reshape(*arg.shape[:-1], -1) for x, arg in pairs]


def _is_shared(x: Array, cotangent: Array) -> bool:
    return bool(x.shape[-1] < cotangent.shape[-1])


@dataclass(frozen=True)
class Cholesky:
    """The lower factor, from the lower triangle. It is all zeros where there is none."""

    name: ClassVar[str] = "cholesky"

    def batch(self, *args: Any) -> Array:
        return np.moveaxis(_factors(_matrices(args[0])), 0, -1)

    def pullback(self, cotangent: Array, result: Array, *args: Any) -> Cotangents:
        """Murray, "Differentiation of the Cholesky decomposition" (2016)."""
        lower, outer = np.moveaxis(result, -1, 0), np.moveaxis(cotangent, -1, 0)
        identity = np.eye(len(result))
        halved = np.tri(len(result)) - identity / 2
        inverse = np.linalg.inv(np.where(lower[:, :1, :1] > 0, lower, identity))
        inner = halved * (lower.swapaxes(1, 2) @ outer)
        full = inverse.swapaxes(1, 2) @ inner @ inverse
        return [np.moveaxis(halved * (full + full.swapaxes(1, 2)), 0, -1)]


def _factors(matrices: Array) -> Array:
    """NumPy refuses a whole batch for one matrix, which halving finds."""
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.zeros_like(matrices)
        return np.concatenate([_factors(half) for half in np.array_split(matrices, 2)])


def _matrices(x: Array) -> Array:
    """With the particles first, as `np.linalg` takes a batch. One that is not finite is zeros."""
    return np.moveaxis(np.where(np.isfinite(x).all((0, 1)), x, 0.0), -1, 0)


def _invertible(x: Array) -> Array:
    """`_matrices`, with the identity for a singular one, whose particle has failed a check."""
    matrices = _matrices(x)
    return np.where(np.linalg.slogdet(matrices).sign[:, None, None], matrices, np.eye(len(x)))


@dataclass(frozen=True)
class LogDeterminant:
    """The sign of the determinant and the logarithm of its size. Both are 0 if it is."""

    name: ClassVar[str] = "log_determinant"

    def batch(self, *args: Any) -> Array:
        sign, logarithm = np.linalg.slogdet(_matrices(args[0]))
        return np.array([sign, np.where(sign == 0, 0.0, logarithm)])

    def pullback(self, cotangent: Array, result: Array, *args: Any) -> Cotangents:
        return [np.linalg.inv(_invertible(args[0])).T * cotangent[1]]


@dataclass(frozen=True)
class Solve:
    """The x with `a @ x == b`, where b is a vector or a matrix."""

    name: ClassVar[str] = "solve"

    def batch(self, *args: Any) -> Array:
        a, b = args
        columns = np.moveaxis(b.reshape(len(b), -1, b.shape[-1]), -1, 0)
        return np.moveaxis(np.linalg.solve(_invertible(a), columns), 0, -1).reshape(
            *b.shape[:-1], -1
        )

    def pullback(self, cotangent: Array, result: Array, *args: Any) -> Cotangents:
        of_b = self.batch(args[0].swapaxes(0, 1), cotangent)
        return [_outer_cotangent(of_b, result), of_b]


@dataclass(frozen=True)
class SolveLower:
    """`Solve` for a lower triangular matrix, by forward substitution. A pivot of 0 counts as 1."""

    name: ClassVar[str] = "solve_lower"

    def batch(self, *args: Any) -> Array:
        lower, b = args
        x = np.empty((*b.shape[:-1], max(lower.shape[-1], b.shape[-1])))
        for i, row in enumerate(lower):
            known = np.einsum("jp,j...p->...p", row[:i], x[:i])
            x[i] = (b[i] - known) / np.where(row[i] == 0, 1.0, row[i])
        return x

    def pullback(self, cotangent: Array, result: Array, *args: Any) -> Cotangents:
        lower = args[0]
        # The transpose is lower triangular again when it is read from its far corner.
        of_b = self.batch(lower.swapaxes(0, 1)[::-1, ::-1], cotangent[::-1])[::-1]
        if _is_shared(lower, cotangent):
            return [None, of_b]
        return [np.tri(len(lower))[..., None] * _outer_cotangent(of_b, result), of_b]


def _outer_cotangent(of_b: Array, solution: Array) -> Array:
    """That of the matrix in a linear system, from that of its right side."""
    left, right = (x.reshape(len(x), -1, x.shape[-1]) for x in (of_b, solution))
    return -_product(left, right.swapaxes(0, 1))
