"""Changes to a factor in place, and the partial solves that active-set methods need.

The rank-1 change is method C1 of Gill, Golub, Murray and Saunders (1974), along one path of the
elimination tree. Rows are added and deleted as in Algorithms 3 and 4 of Hermans, Themelis and
Patrinos, "QPALM" (2022), but with a signed weight in place of their square roots. The pattern of L
never changes: an absent row is stored as zeros.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, fill, indices, vector
from cython.cimports.cvxpy_qpal.linalg.backends import NativeFactor
from cython.cimports.cvxpy_qpal.linalg.layout import sort_by_row
from cython.cimports.cvxpy_qpal.linalg.symbolic import Symbolic
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import copysign, fabs

# A pivot that falls to this share of its largest value has only about five digits left.
DRIFT = cython.declare(cython.double, 1e-11)


class UpdatableFactor(NativeFactor):
    """K = M D M', where M is a permuted unit triangle and all indices are the caller's.

    A change returns 0, or 1 if a pivot lost its sign or too many digits: then the factor is
    unusable until the next `factor`. The "qdldl" back end cannot be updated, and gives "auto".
    `work` and `seen` are zero between calls.
    """

    def __init__(self, symbolic: Symbolic, backend: str) -> None:
        NativeFactor.__init__(self, symbolic, backend)
        pattern, size = cython.cast(Symbolic, symbolic).pattern, self.layout.size
        self.parent, self.reach, self.seen = indices(size), indices(size), indices(size)
        self.work, self.peak = vector(size), vector(size)
        self.path_cost, self.reach_cost = vector(size + 1), vector(size)
        self.row_start, self.row_column = indices(size + 2), indices(pattern.nnz)
        sort_by_row(
            pattern, self.layout.rank, self.row_start, self.row_column, indices(pattern.nnz)
        )
        self.predict_costs()

    def predict_costs(self) -> None:
        """Find the tree, whose roots get the parent `size`, and the work along its paths."""
        size = self.layout.size
        for j in range(size - 1, -1, -1):
            top, count = self.layout.top[j], self.layout.count[j]
            self.parent[j] = self.layout.row[top + 1] if count else size
            self.path_cost[j] = 15.0 + 1.2 * count + self.path_cost[self.parent[j]]
            for p in range(top + 1, top + count + 1):
                self.reach_cost[self.layout.row[p]] += 20.0 + 0.5 * count

    def factor(self, values: Vec, diagonal: Vec, floor: Vec, watch: Watch) -> int:
        fill(self.peak, 0.0)
        return NativeFactor.factor(self, values, diagonal, floor, watch)

    def update_cost(self, k: int) -> float:
        """The predicted operations of a rank-1 change whose first eliminated unknown is k."""
        return self.path_cost[self.layout.rank[k]]

    def row_cost(self, k: int) -> float:
        """The predicted operations of adding or deleting row k, or of setting its diagonal."""
        return self.update_cost(k) + self.reach_cost[self.layout.rank[k]]

    def rank_one(self, index: Ints, value: Vec, count: int, weight: float) -> int:
        """K += weight w w', where the entries of w are pairwise joined in the analysed pattern."""
        first = self.layout.size
        for p in range(count):
            j = self.layout.rank[index[p]]
            self.work[j] += value[p]
            first = min(first, j)
        return self.update_path(first, weight)

    def add_row(self, k: int, index: Ints, value: Vec, count: int, diagonal: float) -> int:
        """Give row and column k, which have only a diagonal entry, these entries instead."""
        size, new = self.layout.size, self.layout.rank[k]
        head = size
        for p in range(count):
            if value[p] != 0.0:
                self.work[self.layout.rank[index[p]]] += value[p]
                head = self.extend_reach(self.layout.rank[index[p]], new, head)
        largest = fabs(diagonal)
        for p in range(head, size):
            j = self.reach[p]
            known = self.substitute(j)
            if known != 0.0:
                entry = known * self.triangle.reciprocal[j]
                self.triangle.value[self.locate(new, j)] = entry
                diagonal -= entry * known
                largest = max(largest, fabs(entry * known))
        self.peak[new] = 0.0
        if not self.set_pivot(new, diagonal, largest):
            return self.give_up()
        first, top = self.layout.first[new], self.layout.top[new]
        reciprocal = 1.0 / diagonal
        for p in range(1, self.layout.count[new] + 1):
            self.triangle.value[first + p] = self.work[self.layout.row[top + p]] * reciprocal
        return self.update_path(self.parent[new], -reciprocal)

    def delete_row(self, k: int, diagonal: float) -> int:
        """Leave row and column k with only this diagonal entry."""
        i = self.layout.rank[k]
        for p in range(self.row_pattern(i), self.layout.size):
            self.triangle.value[self.locate(i, self.reach[p])] = 0.0
        weight = self.triangle.value[self.layout.first[i]]
        self.peak[i] = 0.0
        if not self.set_pivot(i, diagonal, 0.0):
            return self.give_up()
        self.take_column(i, 0.0)
        return self.update_path(self.parent[i], weight)

    def set_diagonal(self, k: int, diagonal: float) -> int:
        """Replace K[k, k]. Unlike `rank_one`, this loses no digits to a huge old value."""
        i = self.layout.rank[k]
        largest = fabs(diagonal)
        for p in range(self.row_pattern(i), self.layout.size):
            entry = self.triangle.value[self.locate(i, self.reach[p])]
            term = entry * entry * self.triangle.value[self.layout.first[self.reach[p]]]
            diagonal -= term
            largest = max(largest, fabs(term))
        old = self.triangle.value[self.layout.first[i]]
        self.peak[i] = 0.0
        if not self.set_pivot(i, diagonal, largest):
            return self.give_up()
        self.take_column(i, old / diagonal)
        return self.update_path(self.parent[i], (diagonal - old) * (old / diagonal))

    def take_column(self, j: int, scale: float) -> None:
        """Copy column j of L to `work`, and then scale the column."""
        first, top = self.layout.first[j], self.layout.top[j]
        for p in range(1, self.layout.count[j] + 1):
            self.work[self.layout.row[top + p]] = self.triangle.value[first + p]
            self.triangle.value[first + p] *= scale

    def row_pattern(self, i: int) -> int:
        """List the columns that have an entry in row i as reach[head:]; return head."""
        head = self.layout.size
        for p in range(self.row_start[i], self.row_start[i + 1]):
            head = self.extend_reach(self.row_column[p], i, head)
        for p in range(head, self.layout.size):
            self.seen[self.reach[p]] = 0
        return head

    def update_path(self, j: int, weight: float) -> int:
        """L D L' += weight w w', for w in `work`, whose entries lie on the path from j."""
        while j < self.layout.size:
            known = self.work[j]
            if known != 0.0:
                work = cython.address(self.work[0])
                column = cython.address(self.triangle.value[self.layout.first[j]])
                rows = cython.address(self.layout.row[self.layout.top[j]])
                old, count = column[0], cython.cast(cython.long, self.layout.count[j])
                work[j] = 0.0
                if not self.set_pivot(j, old + weight * known * known, fabs(old)):
                    return self.give_up()
                shrink = old * self.triangle.reciprocal[j]
                gain = weight * known * self.triangle.reciprocal[j]
                weight *= shrink
                # This form, rather than l + gain * (w - known * l), is safe when a pivot soars.
                if rows[count] - j == count:
                    work += j
                    for p in range(1, count + 1):
                        entry, rest = column[p], work[p]
                        column[p], work[p] = shrink * entry + gain * rest, rest - known * entry
                else:
                    for p in range(1, count + 1):
                        entry, rest = column[p], work[rows[p]]
                        column[p] = shrink * entry + gain * rest
                        work[rows[p]] = rest - known * entry
            j = self.parent[j]
        return 0

    def set_pivot(self, j: int, pivot: float, operand: float) -> bool:
        """Store a pivot that came from terms as large as `operand`, unless it is unsound."""
        self.peak[j] = max(self.peak[j], operand)
        if not pivot * copysign(1.0, self.triangle.floor[j]) > DRIFT * self.peak[j]:
            return False
        self.triangle.value[self.layout.first[j]] = pivot
        self.triangle.reciprocal[j] = 1.0 / pivot
        return True

    def give_up(self) -> int:
        fill(self.work, 0.0)
        return 1

    def extend_reach(self, j: int, limit: int, head: int) -> int:
        """Put the unseen path from j, short of `limit`, before reach[head:]; return the new head.

        So every column comes before its ancestors.
        """
        length = 0
        while j < limit and not self.seen[j]:
            self.seen[j] = 1
            self.reach[length] = j
            length += 1
            j = self.parent[j]
        for p in range(length - 1, -1, -1):
            head -= 1
            self.reach[head] = self.reach[p]
        return head

    def substitute(self, j: int) -> float:
        """Do step j of a forward solve on `work`, and take its result out."""
        known = self.work[j]
        self.work[j], self.seen[j] = 0.0, 0
        if known != 0.0:
            work, count = cython.address(self.work[0]), self.layout.count[j]
            column = cython.address(self.triangle.value[self.layout.first[j]])
            rows = cython.address(self.layout.row[self.layout.top[j]])
            if rows[count] - j == count:
                work += j
                for p in range(1, count + 1):
                    work[p] -= known * column[p]
            else:
                for p in range(1, count + 1):
                    work[rows[p]] -= known * column[p]
        return known

    def locate(self, i: int, j: int) -> int:
        """Where entry (i, j), which is in the pattern of L, is stored."""
        top = self.layout.top[j]
        low, length = 0, self.layout.count[j] + 1
        while length > 1:
            half = length // 2
            low += half if self.layout.row[top + low + half] <= i else 0
            length -= half
        return self.layout.first[j] + low

    def pivot(self, k: int) -> float:
        """D[k]."""
        return self.triangle.value[self.layout.first[self.layout.rank[k]]]

    def forward(self, b: Vec) -> None:
        """Overwrite b with the solution of M x = b."""
        self.triangle.forward(self.permute(b))
        self.restore(b)

    def backward(self, b: Vec) -> None:
        """Overwrite b with the solution of M'x = b."""
        self.triangle.backward(self.permute(b))
        self.restore(b)

    def sparse_forward(
        self, index: Ints, value: Vec, count: int, out_index: Ints, out_value: Vec
    ) -> int:
        """Solve M x = w for a sparse w; list the nonzeros of x, and return their number."""
        size = self.layout.size
        head, found = size, 0
        for p in range(count):
            self.work[self.layout.rank[index[p]]] += value[p]
            head = self.extend_reach(self.layout.rank[index[p]], size, head)
        for p in range(head, size):
            known = self.substitute(self.reach[p])
            if known != 0.0:
                out_index[found], out_value[found] = self.layout.order[self.reach[p]], known
                found += 1
        return found

    def call(self, method: str, k: int, index: Ints, value: Vec, number: float) -> object:
        """The methods above for tests; `number` is the weight or the diagonal entry."""
        if method == "rank_one":
            return self.rank_one(index, value, len(index), number)
        if method == "add_row":
            return self.add_row(k, index, value, len(index), number)
        if method == "delete_row":
            return self.delete_row(k, number)
        if method == "set_diagonal":
            return self.set_diagonal(k, number)
        if method == "sparse_forward":
            out_index, out_value = indices(self.layout.size), vector(self.layout.size)
            found = self.sparse_forward(index, value, len(index), out_index, out_value)
            return out_index[:found], out_value[:found]
        if method == "forward":
            self.forward(value)
        elif method == "backward":
            self.backward(value)
        return self.pivot(k)
