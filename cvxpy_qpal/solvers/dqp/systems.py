"""Factorisations of J H^-1 J' + damping * diag(scale) on the face.

The damping stands in for the paper's singular factorisation. If the face's equations have no
solution, the result is dominated by a direction of infinite descent: the Fredholm alternative.
"""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, fill, indices, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.linalg.updates import UpdatableFactor
from cython.cimports.cvxpy_qpal.linalg.watch import Halt
from cython.cimports.cvxpy_qpal.solvers.dqp.dual import Dual
from cython.cimports.libc.math import INFINITY

from cvxpy_qpal.linalg.backends import make_factor
from cvxpy_qpal.linalg.factor import Factor

DAMPING_RISE = cython.declare(cython.double, 10.0)  # one more digit for each spoilt factor
MOST_DAMPING = cython.declare(cython.double, 1e-5)  # with more, the factor preconditions poorly
# A row that is eliminated early buries H under 1 / damping, so a KKT matrix gets this much more.
SAFETY = cython.declare(cython.double, 1e3)
# A pivot below this share of its diagonal entry has lost most of its digits to cancellation.
PIVOT_FLOOR = cython.declare(cython.double, 1e-10)
LARGEST_DENSE = cython.declare(cython.int, 512)  # its storage, 2 MB, is set aside in advance
# A face has about n independent constraints. The dense factor has room for dependent ones too.
ROOM_PER_VARIABLE = cython.declare(cython.int, 2)
SPARE_ROOM = cython.declare(cython.int, 8)

# The states of a constraint in the dense factor.
ABSENT = cython.declare(cython.int, 0)
HELD = cython.declare(cython.int, 1)
KEPT = cython.declare(cython.int, 2)


class FaceSystem:
    """Follows the face of `dual`. Vectors are indexed like w, and matter on the face alone."""

    damping: float

    def forget(self) -> None:
        """Take note that H, A or the damping has changed."""

    def stiffen(self) -> None:
        self.damping = min(DAMPING_RISE * self.damping, MOST_DAMPING)
        self.forget()

    def cost(self) -> float:
        """The operations that `prepare` would take. It must be asked first."""
        return INFINITY

    def prepare(self) -> int:
        """Make the factors those of the present face; return 1 if that failed."""
        return 1

    def solve(self, r: Vec, out: Vec) -> int:
        return 0


class DenseSystem(FaceSystem):
    """L D L' of the matrix itself, grown and cut one constraint at a time: for small faces.

    Column j of L starts at j * capacity, and belongs to constraint `member[j]`.
    """

    count: int

    def __init__(self, dual: Dual) -> None:
        self.dual = dual
        room = ROOM_PER_VARIABLE * self.dual.n + SPARE_ROOM
        self.capacity = min(self.dual.size, room, LARGEST_DENSE)
        self.member, self.state = indices(self.capacity), indices(self.dual.size)
        self.L = vector(self.capacity * self.capacity + 1)
        self.D, self.work = vector(self.capacity), vector(self.capacity)

    def forget(self) -> None:
        for k in range(self.count):
            self.state[self.member[k]] = ABSENT
        self.count = 0

    def cost(self) -> float:
        count = self.dual.count
        if count > self.capacity:
            return INFINITY
        new = 0
        for k in range(count):
            new += 1 if self.state[self.dual.face[k]] == ABSENT else 0
        self.solve_cost = 0.6 * count * count
        return (
            new * self.append_cost(count - new // 2) + (self.count + new - count) * 0.4 * count**2
        )

    def append_cost(self, count: int) -> float:
        products = (
            self.dual.inverse.cost
            + 0.5 * self.dual.n
            + self.dual.entries * count / max(self.dual.count, 1)
        )
        return products + 0.25 * count * count

    def prepare(self) -> int:
        for k in range(self.dual.count):
            if self.state[self.dual.face[k]] != ABSENT:
                self.state[self.dual.face[k]] = KEPT
        work = 0.0
        for k in range(self.count - 1, -1, -1):
            self.state[self.member[k]] -= 1
            if self.state[self.member[k]] == ABSENT:
                self.remove(k)
                work += (self.count - k) * self.count
        self.dual.watch.spend(work)
        self.dual.watch.factorizations += self.count == 0
        for k in range(self.dual.count):
            if self.state[self.dual.face[k]] == ABSENT:
                if self.dual.watch.spend(self.append_cost(self.count)):
                    return 1
                self.append(self.dual.face[k])
        return 0

    def append(self, i: int) -> None:
        fill(self.dual.force, 0.0)
        self.dual.add_row(i, 1.0, self.dual.force)
        self.dual.inverse.solve(self.dual.force)
        for k in range(self.count):
            self.work[k] = self.dual.row_dot(self.member[k], self.dual.force)
        self.forward()
        pivot = self.dual.row_dot(i, self.dual.force)
        least = self.damping * max(pivot, self.dual.scale[i])
        for k in range(self.count):
            entry = self.work[k] / self.D[k]
            self.L[k * self.capacity + self.count] = entry
            pivot -= entry * self.work[k]
        self.D[self.count] = least + max(pivot, -pivot)
        self.member[self.count], self.state[i] = i, HELD
        self.count += 1

    def remove(self, place: int) -> None:
        """Close the gap, and add the lost column to the rest as a positive rank-1 change."""
        self.count -= 1
        work, weight = cython.address(self.work[0]), self.D[place]
        for k in range(place, self.count):
            work[k] = self.L[place * self.capacity + k + 1]
        for j in range(place):
            column = cython.address(self.L[j * self.capacity])
            for k in range(place, self.count):
                column[k] = column[k + 1]
        for j in range(place, self.count):
            column = cython.address(self.L[j * self.capacity])
            source = column + self.capacity + 1
            known, old = work[j], self.D[j + 1]
            self.D[j], self.member[j] = old + weight * known * known, self.member[j + 1]
            shrink, gain = old / self.D[j], weight * known / self.D[j]
            weight *= shrink
            for k in range(j + 1, self.count):
                entry, rest = source[k], work[k]
                column[k], work[k] = shrink * entry + gain * rest, rest - known * entry

    def forward(self) -> None:
        work = cython.address(self.work[0])
        for j in range(self.count):
            column, known = cython.address(self.L[j * self.capacity]), work[j]
            for k in range(j + 1, self.count):
                work[k] -= known * column[k]

    def solve(self, r: Vec, out: Vec) -> int:
        for k in range(self.count):
            self.work[k] = r[self.member[k]]
        self.forward()
        for j in range(self.count - 1, -1, -1):
            total = self.work[j] / self.D[j]
            for k in range(self.count - 1, j, -1):
                total -= self.L[j * self.capacity + k] * self.work[k]
            self.work[j] = out[self.member[j]] = total
        return self.dual.watch.spend(self.solve_cost)


class SparseSystem(FaceSystem):
    """The KKT matrix of the rows on the face and the variables off it: the reduced system (3.8).

    The paper has it for a diagonal H, but it holds for any. `wanted` and `held` are diagonals as
    `Kkt` defines them, infinite for an absent unknown. The analysis waits for the first use.
    """

    ldl: Factor

    def __init__(self, dual: Dual, matrix: KktMatrix, backend: str) -> None:
        self.dual, self.matrix, self.backend, self.name = dual, matrix, backend, backend
        self.lower, self.size = self.matrix.lower, self.matrix.n + self.matrix.m
        self.solve_cost = 4.0 * self.lower.nnz + 10.0 * self.size
        self.safety = SAFETY

    def build(self) -> None:
        symbolic = self.matrix.analysis(self.dual.watch)
        self.can_update = self.backend != "qdldl"
        if self.can_update:
            self.ldl = self.updatable = UpdatableFactor(symbolic, self.backend)
        else:
            self.ldl = make_factor(symbolic, self.backend)
        size = self.size
        self.wanted, self.held, self.values = vector(size), vector(size), vector(self.lower.nnz)
        self.pivots, self.floor, self.b = vector(size), vector(size), vector(size)
        self.changed, self.index, self.entry = indices(size), indices(size), vector(size)
        self.name, self.solve_cost = self.ldl.name, self.ldl.solve_cost + 4.0 * size
        self.built = True

    def forget(self) -> None:
        self.factored = False

    def soften(self) -> None:
        """Give up the margin of safety, if H is diagonal: it has no small eigenvalues to lose."""
        if self.safety > 1 and self.matrix.separable:
            self.safety, self.factored = 1.0, False

    def restore_safety(self) -> None:
        self.safety, self.factored = SAFETY, False

    def describe(self) -> None:
        """Set `wanted` for the present face."""
        fill(self.wanted, INFINITY)
        copy(self.dual.inverse.shift, self.wanted)
        for k in range(self.dual.count):
            i = self.dual.face[k]
            damping = self.safety * self.damping * self.dual.scale[i]
            self.wanted[i] = INFINITY if i < self.dual.n else damping

    def cost(self) -> float:
        if not self.built:
            return 2e4 + 40.0 * self.lower.nnz + 150.0 * self.size
        self.describe()
        afresh = self.ldl.factor_cost + 2.0 * self.lower.nnz + 4.0 * self.size
        self.changes, self.update_cost = 0, 0.0 if self.factored else INFINITY
        for k in range(self.size if self.factored else 0):
            if self.wanted[k] != self.held[k]:
                self.changed[self.changes] = k
                self.changes += 1
                self.update_cost += self.updatable.row_cost(k) if self.can_update else INFINITY
                if self.update_cost > afresh:
                    break
        if self.update_cost > afresh:
            self.update_cost = INFINITY
        return min(self.update_cost, afresh)

    def prepare(self) -> int:
        if not self.built:
            with cython.gil:
                self.build()
            self.cost()
        if self.update_cost < INFINITY:
            self.factored = False  # in case of Ctrl-C
            self.dual.watch.spend(self.update_cost + 2.0 * self.size)
            self.factored = self.update()
            if self.factored:
                return 0
        return self.refactor()

    def refactor(self) -> int:
        self.factored = False
        copy(self.wanted, self.held)
        for j in range(self.matrix.n):
            live = 1.0 if self.held[j] < INFINITY else 0.0
            self.pivots[j] = self.matrix.hessian_diagonal[j] + self.held[j] if live else 1.0
            self.floor[j] = self.pivots[j] * (1.0 if self.matrix.separable else PIVOT_FLOOR)
            for p in range(self.lower.start[j], self.lower.start[j + 1]):
                keep = live if self.held[self.lower.row[p]] < INFINITY else 0.0
                self.values[p] = keep * self.lower.value[p]
        for k in range(self.matrix.n, self.size):
            self.pivots[k] = self.floor[k] = -self.held[k] if self.held[k] < INFINITY else -1.0
        self.dual.watch.spend(2.0 * self.lower.nnz + 4.0 * self.size)
        self.ldl.factor(self.values, self.pivots, self.floor, self.dual.watch)
        self.factored = self.dual.watch.halt == Halt.RUNNING
        return not self.factored

    def update(self) -> bool:
        """Delete and add rows of the factor, first those that cannot make the face dependent."""
        n = self.matrix.n
        for turn in range(2):
            for c in range(self.changes):
                k = self.changed[c]
                enters = cython.declare(cython.bint, self.wanted[k] < INFINITY)
                if (enters != (k < n)) != turn:
                    continue
                self.held[k] = self.wanted[k]
                if not enters:
                    failed = self.updatable.delete_row(k, 1.0 if k < n else -1.0)
                elif k < n:
                    count = self.gather_live(self.matrix.P, k, 0, k, 0)
                    count = self.gather_live(self.matrix.A, k, n, k, count)
                    pivot = self.matrix.hessian_diagonal[k] + self.held[k]
                    failed = self.updatable.add_row(k, self.index, self.entry, count, pivot)
                else:
                    count = self.gather_live(self.matrix.At, k - n, 0, k, 0)
                    failed = self.updatable.add_row(k, self.index, self.entry, count, -self.held[k])
                if failed:
                    return False
        return True

    def gather_live(self, matrix: Csc, column: int, offset: int, skip: int, count: int) -> int:
        """Append a column's entries against the unknowns that the factor holds."""
        for p in range(matrix.start[column], matrix.start[column + 1]):
            k = offset + matrix.row[p]
            if k != skip and self.held[k] < INFINITY:
                self.index[count], self.entry[count] = k, matrix.value[p]
                count += 1
        return count

    def solve(self, r: Vec, out: Vec) -> int:
        """With u = H^-1 J' out, u is r at the variables on the face, and K (u, -out) = (0, r)."""
        n, work = self.dual.n, self.solve_cost
        fill(self.b, 0.0)
        for k in range(self.dual.count):
            i = self.dual.face[k]
            if i >= n:
                self.b[i] += r[i]
                continue
            for p in range(self.matrix.P.start[i], self.matrix.P.start[i + 1]):
                self.b[self.matrix.P.row[p]] -= self.matrix.P.value[p] * r[i]
            for p in range(self.matrix.A.start[i], self.matrix.A.start[i + 1]):
                self.b[n + self.matrix.A.row[p]] -= self.matrix.A.value[p] * r[i]
        self.ldl.solve(self.b)
        for k in range(self.size):
            if self.held[k] == INFINITY:
                self.b[k] = 0.0
        for k in range(self.dual.count):
            if self.dual.face[k] < n:
                self.b[self.dual.face[k]] = r[self.dual.face[k]]
        for k in range(self.dual.count):
            i = self.dual.face[k]
            if i >= n:
                out[i] = -self.b[i]
                continue
            total = self.dual.inverse.shift[i] * r[i] + self.matrix.P.column_dot(i, self.b)
            for p in range(self.matrix.A.start[i], self.matrix.A.start[i + 1]):
                total += self.matrix.A.value[p] * self.b[n + self.matrix.A.row[p]]
            out[i] = total
            work += self.matrix.product_cost / n
        return self.dual.watch.spend(work)
