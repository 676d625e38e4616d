"""Scores that come from a component's adjacency matrix A, in which parallel links count once.

Every iteration starts from the same vector, and checks the deadline at each product with A.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg, eigsh

from streamcrit.compute.component import Component
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Floats

DAMPING = 0.85
# The most vectors that a search for an eigenvector keeps.
_BASIS = 40
_PRECISION = 1e-14
# The entries of a matrix product that one task works out.
_TASK_ENTRIES = 1 << 17

Spend = Callable[[int], None]


@dataclass(frozen=True)
class Principal:
    """The largest eigenvalue, and its vector scaled to a largest entry of 1."""

    value: float
    vector: Floats

    @property
    def nbytes(self) -> int:
        return self.vector.nbytes


def principal(component: Component, spend: Spend) -> Principal:
    matrix = _matrix(component)
    operator, start = _operator(matrix, matrix.dot, spend), np.ones(component.size)
    values, vectors = _lanczos(operator, start) or eigsh(
        operator, 1, which="LA", v0=start, ncv=_BASIS, maxiter=2**30
    )
    vector = np.abs(vectors[:, -1])
    return Principal(float(values[-1]), vector / vector.max())


def _lanczos(operator: Any, start: Floats) -> tuple[Floats, Floats] | None:
    """As `eigsh`, but stopping at the very step that converges; None if none of the first does.

    Twin clusters far apart make the two largest eigenvalues all but equal. A dense solver, or one
    that goes on after converging, then mixes their vectors and favours one of the clusters.
    """
    basis, projected = np.empty((_BASIS + 1, len(start))), np.zeros((_BASIS, _BASIS))
    basis[0] = start / np.linalg.norm(start)
    for count in range(1, _BASIS + 1):
        known, rest = basis[:count], operator.matvec(basis[count - 1])
        for _ in range(2):  # The second pass takes out the rounding error of the first.
            overlap = known @ rest
            projected[count - 1, :count] += overlap
            rest -= overlap @ known
        values, vectors = np.linalg.eigh(projected[:count, :count])
        length = np.linalg.norm(rest)
        if length * abs(vectors[-1, -1]) <= 10 * _PRECISION * values[-1]:
            return values[-1:], known.T @ vectors[:, -1:]
        basis[count] = rest / length
    return None


def pagerank(component: Component, spend: Spend) -> Floats:
    """The solution of x = DAMPING · A D⁻¹ x + 1, which is PageRank before it is scaled."""
    matrix = _matrix(component)
    degree: Floats = np.diff(matrix.indptr).astype(np.float64)
    per_link = _solve(matrix, lambda y: degree * y - DAMPING * (matrix @ y), spend, degree)
    per_link *= degree
    return per_link


def alpha_centrality(component: Component, alpha: float, spend: Spend) -> Floats:
    """The solution of x = alpha · A x + 1."""
    matrix = _matrix(component)
    return _solve(matrix, lambda x: x - alpha * (matrix @ x), spend, np.ones(component.size))


def subgraph_terms(eigenvalue: float) -> int:
    """How many terms of the series of exp(A / 2) leave a negligible rest."""
    return int(eigenvalue / 2 + 8 * math.sqrt(eigenvalue / 2) + 15)


def subgraph(component: Component, eigenvalue: float, work: Work) -> Floats:
    """The diagonal of exp(A), as the squared lengths of the columns of exp(A / 2)."""
    size, width = component.size, max(_TASK_ENTRIES // component.size, 1)
    blocks = (range(first, min(first + width, size)) for first in range(0, size, width))
    shared = _matrix(component), subgraph_terms(eigenvalue)
    return np.concatenate(list(work.map(_subgraph_block, shared, blocks)))


def _subgraph_block(shared: tuple[Any, int], nodes: range) -> Floats:
    matrix, terms = shared
    term = np.eye(matrix.shape[0], len(nodes), -nodes.start)
    total = term.copy()
    for power in range(1, terms):
        term = matrix @ term / (2 * power)
        total += term
    lengths: Floats = np.square(total).sum(axis=0)
    return lengths


def _matrix(component: Component) -> Any:
    starts, neighbours, _ = component.adjacency(parallel=False)
    return csr_array((np.ones(len(neighbours)), neighbours, starts), (component.size,) * 2)


def _operator(matrix: Any, product: Callable[[Floats], Floats], spend: Spend) -> Any:
    def counted(vector: Floats) -> Floats:
        # The solver's own work on a vector outweighs the product in a sparse graph.
        spend(matrix.nnz + 20 * len(vector))
        return product(vector)

    return LinearOperator(matrix.shape, counted, dtype=np.float64)


def _solve(matrix: Any, product: Callable[[Floats], Floats], spend: Spend, diagonal: Any) -> Floats:
    """The x whose product is all ones, by conjugate gradients. `spend` ends a hopeless search."""
    balance = LinearOperator(matrix.shape, lambda vector: vector / diagonal, dtype=np.float64)
    operator, ones = _operator(matrix, product, spend), np.ones(len(diagonal))
    solution: Floats = cg(operator, ones, rtol=_PRECISION, maxiter=2**30, M=balance)[0]
    return solution
