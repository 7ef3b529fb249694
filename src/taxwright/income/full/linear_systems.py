"""Newton's linear systems: banded Cholesky on small grids, algebraic multigrid on large ones."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, gmres

from taxwright.core.arrays import Floats

Solver = Callable[[Floats], Floats]

# Nodes times the squared bandwidth, at which multigrid overtakes the direct method.
DIRECT_WORK = 1e9
# Nodes times the bandwidth, up to which the direct method can stand in: 2.4 GB.
DIRECT_ENTRIES = 3e8
# Binding constraints can leave a matrix singular to rounding. Its diagonal then grows by up to
# about this fraction, which only damps the step.
MOST_MARGIN = 1e-10


def solver_for(matrix: sparse.csr_array, direct: bool = False) -> Solver:
    """A function that solves `matrix @ x = b`, for a symmetric positive definite matrix."""
    last = np.maximum.reduceat(matrix.indices, matrix.indptr[:-1])
    bandwidth = int((last - np.arange(len(last))).max())
    entries = matrix.shape[0] * bandwidth
    if entries * bandwidth <= DIRECT_WORK or (direct and entries <= DIRECT_ENTRIES):
        return _cholesky(matrix, bandwidth)
    iterative, factorized = _multigrid(matrix), cache(partial(_cholesky, matrix, bandwidth))

    def solve(right: Floats) -> Floats:
        # Rates close to 100% make some edges all but rigid, which can defeat multigrid.
        if (solution := iterative(right)) is not None:
            return solution
        if entries > DIRECT_ENTRIES:
            raise np.linalg.LinAlgError("multigrid failed on a grid too large to factorise")
        return factorized()(right)

    return solve


def _cholesky(matrix: sparse.csr_array, bandwidth: int, margin: float = 0.0) -> Solver:
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    lower = rows >= matrix.indices
    columns = matrix.indices[lower]
    bands = np.zeros((bandwidth + 1, matrix.shape[0]), order="F")
    bands[rows[lower] - columns, columns] = matrix.data[lower]
    bands[0] *= 1 + margin
    try:
        factor = linalg.cholesky_banded(bands, lower=True, overwrite_ab=True, check_finite=False)
    except np.linalg.LinAlgError:
        if margin > MOST_MARGIN:
            raise
        return _cholesky(matrix, bandwidth, max(30 * margin, 1e-15))
    return lambda right: linalg.cho_solve_banded((factor, True), right, check_finite=False)


def _multigrid(matrix: sparse.csr_array) -> Callable[[Floats], Floats | None]:
    import pyamg

    hierarchy = pyamg.ruge_stuben_solver(
        matrix,
        CF=("RS", {"second_pass": True}),
        interpolation="direct",
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
        max_coarse=300,
        coarse_solver="splu",
    )
    cycle = hierarchy.aspreconditioner()
    # Preconditioned from the left, the residual is in money for every type, however rare.
    # Conjugate gradients would weigh it by the density and neglect the tails.
    operator = LinearOperator(matrix.shape, lambda x: cycle @ (matrix @ x), dtype=float)

    def solve(right: Floats) -> Floats | None:
        try:
            solution, failed = gmres(operator, cycle @ right, rtol=1e-3, restart=50, maxiter=3)
        except (RuntimeError, FloatingPointError):  # rounding made the coarsest level singular
            return None
        return None if failed else solution

    return solve
