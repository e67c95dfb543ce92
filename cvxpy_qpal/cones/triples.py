"""Vectors of three entries, and 3 by 3 matrices as a `Frame` of columns.

The products are in the .pxd file, so that other modules inline them. For a frame B, `coordinates`
is B'v and `combination` is Bf.
"""

import cython
from cython.cimports.cvxpy_qpal.cones.triples import Frame, Triple, cross, inner, triple


def diagonalised(first: Triple, second: Triple, third: Triple, shift: float) -> Frame:
    """T and D with T (BB' + shift I) T' = D, for the B that has these rows.

    T is unit lower triangular. Column a of the result is T21, T31 and T32, and b is the diagonal
    of D. All come from minors of B, so a pivot keeps its digits even if it is 1e-24 of another.
    """
    u, v, w = cross(second, third), cross(third, first), cross(first, second)
    h1, h2, h3 = inner(first, first), inner(second, second), inner(third, third)
    volume, area = inner(w, third), inner(w, w)
    minor1 = h1 + shift
    minor2 = area + shift * (h1 + h2 + shift)
    rest = inner(u, u) + inner(v, v) + area + shift * (h1 + h2 + h3 + shift)
    over1, over2 = 1.0 / minor1, 1.0 / minor2
    result = cython.declare(Frame)
    result.a = triple(
        -inner(first, second) * over1,
        (inner(u, w) - shift * inner(first, third)) * over2,
        (inner(v, w) - shift * inner(second, third)) * over2,
    )
    result.b = result.c = triple(minor1, minor2 * over1, (volume * volume + shift * rest) * over2)
    return result
