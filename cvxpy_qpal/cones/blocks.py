"""The matrix H of each cone's linearised complementarity, ds + H dz = target, in factored form.

Near a solution H has eigenvalues of size mu and 1 / mu, and its entries would hide the small ones.
"""

import cython
from cython.cimports.cvxpy_qpal.cones.triples import Frame
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, indices, scratch, vector

STIFF = 3e4  # the root of an eigenvalue that stands for infinity


class Blocks:
    """Cone k has the rows from start[k] up to start[k + 1].

    With three rows, H is BB' for its frame B. Otherwise it has three `roots`, whose squares are
    the eigenvalues along (1, axis), along (1, -axis), and across both. A `dropped` cone has an
    infinite H. `shadow` is the slack that is central for the cones' duals, at a mu of one.
    """

    def __init__(self, start: Ints) -> None:
        self.start = start
        count = self.start.shape[0] - 1
        self.shadow, self.axis = vector(self.start[count]), vector(self.start[count])
        self.roots, self.entries = vector(3 * count), scratch(9 * count + 1)
        self.dropped = indices(count)

    def frames(self) -> cython.pointer[Frame]:
        return cython.cast(cython.pointer[Frame], cython.address(self.entries[0]))
