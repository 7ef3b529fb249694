"""Newton's linear systems: banded Cholesky on small grids, algebraic multigrid on large ones."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, gmres

from taxwright.weighted import Floats

Solver = Callable[[Floats], Floats]

# Nodes times the squared bandwidth, at which multigrid overtakes the direct method.
DIRECT_WORK = 1.5e9


def solver_for(matrix: sparse.csr_array, bandwidth: int) -> Solver:
    """A function that solves `matrix @ x = b`, for a symmetric positive definite matrix."""
    if matrix.shape[0] * bandwidth**2 <= DIRECT_WORK:
        return _cholesky(matrix, bandwidth)
    return _multigrid(matrix)


def _cholesky(matrix: sparse.csr_array, bandwidth: int) -> Solver:
    lower = sparse.tril(matrix, format="coo")
    bands = np.zeros((bandwidth + 1, matrix.shape[0]), order="F")
    bands[lower.row - lower.col, lower.col] = lower.data
    factor = linalg.cholesky_banded(bands, lower=True, overwrite_ab=True, check_finite=False)
    return lambda right: linalg.cho_solve_banded((factor, True), right, check_finite=False)


def _multigrid(matrix: sparse.csr_array) -> Solver:
    import pyamg

    hierarchy = pyamg.ruge_stuben_solver(matrix, max_coarse=300, coarse_solver="splu")
    cycle = hierarchy.aspreconditioner()
    # Preconditioned from the left, the residual is in money for every type, however rare.
    # Conjugate gradients would weigh it by the density and neglect the tails.
    operator = LinearOperator(matrix.shape, lambda x: cycle @ (matrix @ x), dtype=float)
    return lambda right: gmres(operator, cycle @ right, rtol=1e-4, restart=40, maxiter=2)[0]
