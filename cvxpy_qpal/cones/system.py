"""The KKT system of `linalg.kkt`, with the cones' blocks H added to d on their rows G.

It is solved as a system of the same form with a diagonal alone: the rows become TG, and each column
of E becomes a variable. See `Mixing`.
"""

import cython
from cython.cimports.cvxpy_qpal.cones.blocks import Blocks
from cython.cimports.cvxpy_qpal.cones.mixing import Mixing
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, copy, indices, scratch, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, wrap_csc
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt, KktMatrix
from cython.cimports.cvxpy_qpal.linalg.watch import Watch


class ConeKkt(Kkt):
    """`mixed` is A with TG for G, and E beside it. After a solve, `image` is (H + d) times dy.

    Only the `moving` entries of `mixed` depend on the blocks. Each has its `place` there, its
    `mirror` in the transpose and its place `below` the KKT diagonal. It is its `base`, plus terms:
    term t adds factors[t], which is entry[t] of A, times the weight of link[t], to slot[t].
    """

    def __init__(self, P: Csc, A: Csc, At: Csc, blocks: Blocks, backend: str, watch: Watch) -> None:
        self.P, self.A, self.mixing = P, A, Mixing(blocks, At)
        self.n, self.m = self.A.ncols, self.A.nrows
        self.offset = self.m - self.mixing.rows
        self.terms = self.moving = 0
        self.lay_out()
        self.read_values()
        wide = widened(self.P, self.mixed.ncols)
        self.matrix = KktMatrix(wide, self.mixed, self.mixed.transpose())
        self.find_mirrors()
        self.direct = self.matrix.direct(backend, watch)
        self.name = self.direct.name
        self.factor_cost = self.direct.factor_cost + 4.0 * self.terms + 15.0 * self.mixing.rows
        self.solve_cost = self.direct.solve_cost + 5.0 * self.mixing.rows
        size = self.mixed.ncols + self.m
        self.diagonal, self.rhs, self.solution = vector(size), vector(size), vector(size)
        self.image = vector(self.mixing.rows)

    def lay_out(self) -> int:
        """feeds[2i] and feeds[2i + 1] are one more than the links that have row i as a source."""
        feeds, where = indices(2 * self.m), indices(self.m)
        for p in range(self.mixing.links):
            i = 2 * (self.offset + self.mixing.source[p])
            feeds[i + 1 if feeds[i] else i] = p + 1
        most, slots = self.count_terms(feeds), indices(self.m)
        self.slot, self.link, self.entry = indices(most), indices(most), indices(most)
        self.place = indices(most + self.mixing.links)
        room, columns = self.A.nnz + most + self.mixing.links, self.n + self.mixing.spikes
        self.origin = indices(self.A.nnz)
        self.mixed = wrap_csc(self.m, columns, indices(columns + 1), indices(0), vector(0))
        self.mixed.row = indices(room)
        with cython.nogil:
            for j in range(self.n):
                self.mixed.start[j + 1] = self.add_column(j, feeds, where)
                self.add_terms(j, feeds, where, slots)
            self.add_spikes()
        start = self.mixed.start
        self.mixed = wrap_csc(self.m, columns, start, self.mixed.row, vector(start[columns]))
        self.factors, self.base = scratch(self.terms), scratch(self.moving)
        self.values = scratch(self.moving)
        return 0

    def count_terms(self, feeds: Ints) -> int:
        count = 0
        for p in range(self.A.nnz):
            count += min(feeds[2 * self.A.row[p]], 1) + min(feeds[2 * self.A.row[p] + 1], 1)
        return count

    def add_column(self, j: int, feeds: Ints, where: Ints) -> int:
        """List the rows of a column and those that they feed, in order; return where it ends.

        where[i] is one more than the latest place of row i.
        """
        row, first = cython.address(self.mixed.row[0]), self.mixed.start[j]
        end = first
        for p in range(self.A.start[j], self.A.start[j + 1]):
            own = self.A.row[p]
            for f in range(3):
                if f and not feeds[2 * own + f - 1]:
                    break
                i = self.offset + self.mixing.target[feeds[2 * own + f - 1] - 1] if f else own
                if where[i] <= first:
                    place, end = end, end + 1
                    while place > first and row[place - 1] > i:
                        row[place], where[row[place - 1]] = row[place - 1], place + 1
                        place -= 1
                    row[place], where[i] = i, place + 1
        return end

    def add_terms(self, j: int, feeds: Ints, where: Ints, slots: Ints) -> None:
        """slots[i] is one more than the latest slot of row i."""
        first = self.moving
        for p in range(self.A.start[j], self.A.start[j + 1]):
            own = self.A.row[p]
            self.origin[p] = where[own] - 1
            for f in range(2):
                link = feeds[2 * own + f] - 1
                if link < 0:
                    break
                i = self.offset + self.mixing.target[link]
                if slots[i] <= first:
                    self.place[self.moving] = where[i] - 1
                    self.moving += 1
                    slots[i] = self.moving
                t, self.terms = self.terms, self.terms + 1
                self.slot[t], self.link[t], self.entry[t] = slots[i] - 1, link, p

    def add_spikes(self) -> None:
        """Their entries are the last that move."""
        end = self.mixed.start[self.n]
        for spike in range(self.mixing.spikes):
            k = self.mixing.spiked[spike]
            for i in range(self.mixing.blocks.start[k] + 1, self.mixing.blocks.start[k + 1]):
                self.mixed.row[end], self.place[self.moving] = self.offset + i, end
                self.moving, end = self.moving + 1, end + 1
            self.mixed.start[self.n + spike + 1] = end

    def find_mirrors(self) -> int:
        """Slots come column by column, so one pass over the columns meets them all."""
        self.mirror, self.below = indices(self.moving), indices(self.moving)
        start, lower, row = self.mixed.start, self.matrix.lower.start, self.mixed.row
        seen, first, slot = indices(self.m), self.matrix.At.start, 0
        with cython.nogil:
            for j in range(self.mixed.ncols):
                while slot < self.moving and self.place[slot] < start[j + 1]:
                    p = self.place[slot]
                    self.mirror[slot] = first[row[p]] + seen[row[p]]
                    self.below[slot] = p + lower[j + 1] - start[j + 1]
                    slot += 1
                for p in range(start[j], start[j + 1]):
                    seen[row[p]] += 1
        return 0

    def refresh(self) -> None:
        """Follow new values in P and A."""
        self.read_values()
        self.mixed.transpose_values(self.matrix.At, indices(self.m))
        self.matrix.refresh()

    def read_values(self) -> None:
        for slot in range(self.moving):
            self.mixed.value[self.place[slot]] = 0.0
        for p in range(self.A.nnz):
            self.mixed.value[self.origin[p]] = self.A.value[p]
        for slot in range(self.moving):
            self.base[slot] = self.mixed.value[self.place[slot]]
        for t in range(self.terms):
            self.factors[t] = self.A.value[self.entry[t]]

    def write_entries(self) -> None:
        copy(self.base, self.values)
        for t in range(self.terms):
            self.values[self.slot[t]] += self.factors[t] * self.mixing.weight[self.link[t]]
        spikes = self.mixed.nnz - self.mixed.start[self.n]
        for slot in range(self.moving - spikes, self.moving):
            i = self.mixed.row[self.place[slot]] - self.offset
            self.values[slot] = self.mixing.blocks.axis[i]
        for slot in range(self.moving):
            value = self.mixed.value[self.place[slot]] = self.values[slot]
            self.matrix.At.value[self.mirror[slot]] = value
            self.matrix.lower.value[self.below[slot]] = value

    def factor(self, diagonal: Vec, watch: Watch) -> int:
        n, columns = self.n, self.mixed.ncols
        self.mixing.diagonalise(diagonal[n + self.offset :])
        self.write_entries()
        copy(diagonal[:n], self.diagonal)
        copy(self.mixing.stiffness, self.diagonal[n:])
        copy(diagonal[n : n + self.offset], self.diagonal[columns:])
        copy(self.mixing.diagonal, self.diagonal[columns + self.offset :])
        self.direct.forget()
        watch.spend(self.factor_cost - self.direct.factor_cost)
        return self.direct.factor(self.diagonal, watch)

    def solve(self, rhs: Vec, solution: Vec, tolerance: float, watch: Watch) -> int:
        n, columns = self.n, self.mixed.ncols
        copy(rhs[:n], self.rhs)
        copy(rhs[n:], self.rhs[columns:])
        self.mixing.mix(self.rhs[columns + self.offset :])
        missed = self.direct.solve(self.rhs, self.solution, tolerance, watch)
        self.residual = self.direct.residual
        copy(self.solution[:n], solution)
        copy(self.solution[columns:], solution[n:])
        self.mixing.unmix(solution[n + self.offset :], self.solution[n:], self.image)
        return missed


def widened(P: Csc, size: int) -> Csc:
    """P with empty rows and columns after its own. It shares the entries."""
    start = indices(size + 1)
    for j in range(size + 1):
        start[j] = P.start[min(j, P.ncols)]
    return wrap_csc(size, size, start, P.row, P.value)
