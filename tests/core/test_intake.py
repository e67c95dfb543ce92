"""Sparse input with wrong indices, and sizes past the limit, are refused before any conversion."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

from cvxpy_qpal import InverseHessian, Solver, solve, solve_penalized

EYE, ONES = np.eye(2), np.ones(2)


def edited(form, part, place):
    def spoil(matrix, value):
        matrix = sp.coo_array(matrix).asformat(form)
        getattr(matrix, part)[place] = value
        return matrix

    return spoil


def list_with(edit):
    def spoil(matrix, value):
        matrix = sp.lil_array(matrix)
        edit(matrix.rows[0], value)
        return matrix

    return spoil


def dictionary(matrix, value):
    matrix = sp.dok_array(matrix)
    matrix.setdefault((0, value), 1.0)
    return matrix


def empty_with_a_wild_pointer(matrix, value):
    matrix = sp.csc_array(matrix.shape)
    matrix.indptr[1] = value
    return matrix


SPOILERS = {
    "coo column": edited("coo", "col", -1),
    "coo row": edited("coo", "row", 0),
    **{
        f"{form} {part}": edited(form, part, -1)
        for form in ("csr", "csc", "bsr")
        for part in ("indices", "indptr")
    },
    "lil index": list_with(lambda row, value: row.__setitem__(0, value)),
    "lil length": list_with(lambda row, value: row.extend([0] * 1000)),
    "dok": dictionary,
    "empty": empty_with_a_wild_pointer,
}
ENTRANCES = {
    "P": lambda spoil: solve(spoil(EYE), ONES),
    "q": lambda spoil: solve(EYE, spoil(ONES[None])),
    "A": lambda spoil: Solver(EYE, ONES, EYE).update(A=spoil(EYE)),
    "ub": lambda spoil: solve(EYE, ONES, ub=spoil(ONES[None])),
    "base": lambda spoil: InverseHessian(spoil(EYE), EYE, EYE),
    "V": lambda spoil: InverseHessian(1.0, spoil(EYE), EYE),
    "weight": lambda spoil: solve_penalized(EYE, ONES, EYE, weight=spoil(ONES[None])),
}


@pytest.mark.parametrize("name", ENTRANCES)
@pytest.mark.parametrize("damage", SPOILERS)
def test_malformed_sparse_input_is_named(name, damage):
    for index in (10**9, -(10**9)):
        with pytest.raises(ValueError, match=f"^{name} (is a malformed|has a malformed|has an in)"):
            ENTRANCES[name](lambda matrix, index=index: SPOILERS[damage](matrix, index))


def test_a_diagonal_outside_the_matrix_holds_nothing():
    A = sp.dia_array((np.ones((2, 2)), [0, 1]), shape=(2, 2))
    A.offsets[1] = 10**9
    np.testing.assert_allclose(solve(EYE, -3 * ONES, A, u=1).x, ONES)


HALF = 2**29


@pytest.mark.parametrize(
    "data",
    [
        {"q": np.broadcast_to(1.0, 2 * HALF)},
        {"q": np.broadcast_to(np.float32(1), 2 * HALF).view(np.ma.MaskedArray)},
        {"q": sp.coo_array((1, 2 * HALF))},
        {"P": sp.coo_array((2 * HALF, 2 * HALF))},
        {"A": sp.coo_array((HALF, HALF))},
        {"q": [1.0], "A": np.broadcast_to(1.0, (2 * HALF, 1))},
    ],
)
def test_a_size_past_the_limit_is_refused_before_memory_is_taken(data):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"too large for 32-bit indices.*2\*\*30"):
            solve(**data)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()
