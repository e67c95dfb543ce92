"""The matrix H of each cone's linearised complementarity, ds + H dz = target, in factored form.

Near a solution H has eigenvalues of size mu and 1 / mu, and its entries would hide the small ones.
"""

import cython
from cython.cimports.cvxpy_qpal.cones.triples import Frame
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, indices, scratch, vector

STIFF = 3e4  # for polishing, where it also damps the steps


class Blocks:
    """Cone k has its `kind` and `exponent`, and the rows from start[k] up to start[k + 1].

    With three rows, H is BB' for its frame B. Otherwise it has three `roots`, whose squares are
    the eigenvalues along (1, axis), along (1, -axis), and across both. A `dropped` cone has an
    infinite H. `shadow` is the slack that is central for the cones' duals, at a mu of one.
    `stiff` is the root of an eigenvalue that stands for infinity.
    """

    kind: Ints
    start: Ints
    dropped: Ints
    exponent: Vec
    shadow: Vec
    axis: Vec
    roots: Vec
    entries: Vec
    stiff: float

    def frames(self) -> cython.pointer[Frame]:
        return cython.cast(cython.pointer[Frame], cython.address(self.entries[0]))


def new_blocks(kind: Ints, start: Ints, exponent: Vec) -> Blocks:
    blocks, count = cython.declare(Blocks, Blocks.__new__(Blocks)), kind.shape[0]
    blocks.kind, blocks.start, blocks.exponent = kind, start, exponent
    blocks.shadow, blocks.axis = vector(start[count]), vector(start[count])
    blocks.roots, blocks.entries = vector(3 * count), scratch(9 * count + 1)
    blocks.dropped, blocks.stiff = indices(count), STIFF
    return blocks
