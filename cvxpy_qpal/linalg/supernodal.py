"""The left-looking supernodal elimination of the columns that are not thin.

Each supernode in turn subtracts L D L' of the earlier ones that have rows in its columns, and is
then factored as a dense panel (Ng and Peyton, 1993).
"""

from __future__ import annotations

from collections.abc import Callable

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, index_scratch, indices, scratch
from cython.cimports.cvxpy_qpal.linalg.dense import subtract_columns, subtract_product
from cython.cimports.cvxpy_qpal.linalg.schedule import Schedule
from cython.cimports.cvxpy_qpal.linalg.triangle import Triangle
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memset

BATCH = cython.declare(cython.int, 32)  # columns of narrow updates that share one product
NARROWEST_SPLIT = cython.declare(cython.int, 4)  # `subtract_columns` takes three earlier columns
# In multiply-adds: where OpenBLAS starts to use threads by itself.
BLAS_SPREADS = cython.declare(cython.double, 262144.0)
# A factor with products this large takes control of the BLAS thread count.
LARGE = cython.declare(cython.double, 4e6)


class Supernodes:
    """One thread's workspace for the elimination. If `large`, BLAS must be held to one thread.

    The `current` supernode is the `height` by `width` array `block`, from column `begin`, and has
    row i at `position[i]`. An update comes from k columns starting at j, whose remaining m rows are
    the array a; the first n of these rows are columns of the current supernode, and row i goes to
    `relative[i]`.

    In a `Team`, supernode s is part of task `task_of[s]`, which may be `known` to be finished.
    """

    wait: Callable[[int], None] | None

    def __init__(self, triangle: Triangle, schedule: Schedule) -> None:
        self.triangle, self.schedule = triangle, schedule
        self.layout = self.triangle.layout
        tallest, widest = cython.cast(cython.long, self.layout.tallest), self.layout.widest
        self.scaled, self.magnitude = scratch(widest * widest), scratch(widest)
        self.large = tallest * widest * max(widest, BATCH) > LARGE
        if self.layout.blocks > 1:
            self.position, self.relative = index_scratch(self.layout.size), index_scratch(tallest)
            self.product = scratch(tallest * widest)
            self.batch, self.batch_scaled = scratch(tallest * BATCH), scratch(widest * BATCH)

    def join(self, task_of: Ints, tasks: int) -> None:
        self.task_of, self.known = task_of, indices(tasks)

    def run(
        self, task: int, first: int, end: int, wait: Callable[[int], None], watch: Watch
    ) -> int:
        """`sweep` as one task of a team. It may `wait` for others, and spends no operations."""
        self.known[task], self.wait = True, wait
        try:
            with cython.nogil:
                halted = self.sweep(first, end, watch)
        finally:
            self.wait = None  # or the factor would await the cycle collector
        return halted

    def sweep(self, first: int, end: int, watch: Watch) -> int:
        """Factor these supernodes, the thin columns being done; return 1 if the watch halts."""
        for s in range(first, end):
            self.begin = j = self.layout.edge[s]
            self.width, self.height = self.layout.edge[s + 1] - j, self.layout.count[j] + 1
            self.block = cython.address(self.triangle.value[self.layout.first[j]])
            self.apply_all(s)
            self.factor_panel(0, self.width)
            share = 1.0 * self.width * self.height / self.layout.entries
            if (
                watch.glance()
                if self.wait is not None
                else watch.spend(share * self.layout.factor_cost)
            ):
                return 1
        return 0

    def apply_all(self, s: int) -> int:
        first, end = self.schedule.start[s], self.schedule.start[s + 1]
        self.current, self.batched, self.measured = s, 0, False
        self.triangle.spoilt[s] = -1 if self.triangle.replaced else 0
        for i in range(self.height if first < end else 0):
            self.position[self.layout.row[self.layout.top[self.begin] + i]] = i
        for u in range(first, end):
            source = self.schedule.source[u]
            if self.wait is not None and not self.known[self.task_of[source]]:
                with cython.gil:
                    self.wait(self.task_of[source])
                self.known[self.task_of[source]] = True
            if self.triangle.spoilt[source]:
                self.triangle.spoilt[s] = -1
            self.apply(source, self.schedule.offset[u])
        return self.flush()

    def apply(self, s: int, done: int) -> int:
        """Subtract the share of supernode s from the current one, in the cheapest way."""
        j = self.layout.edge[s]
        k, lda = self.layout.edge[s + 1] - j, self.layout.count[j] + 1
        rows = cython.address(self.layout.row[self.layout.top[j] + done])
        a = cython.address(self.triangle.value[self.layout.first[j] + done])
        m, n = lda - done, 1
        while n < m and rows[n] < self.begin + self.width:
            n += 1
        for i in range(m):
            self.relative[i] = self.position[rows[i]]
        # Estimated cycles. A batch multiplies zeros too, but has no product to scatter.
        area = n * (m - 0.5 * (n - 1))
        by_columns = (1.5 + 0.5 * k) * area + 10.0 * n * k
        by_product = 600.0 + 3.5 * area + k * n * (1.0 + 0.12 * m)
        by_batch = k * (20.0 + 1.5 * m + self.height * (0.5 + 0.1 * self.width))
        if k <= BATCH // 2 and by_batch < min(by_columns, by_product):
            self.add_to_batch(j, k, m, a, lda)
        elif by_columns < by_product:
            self.apply_columns(j, k, m, n, a, lda)
        else:
            self.apply_product(j, k, m, n, a, lda)
        return 0

    def apply_columns(self, j: int, k: int, m: int, n: int, a: cython.p_double, lda: int) -> None:
        """Subtract entry by entry, two source columns at a time."""
        relative = cython.address(self.relative[0])
        while k > 0:
            pivot = self.triangle.value[self.layout.first[j]]
            other = self.triangle.value[self.layout.first[j + 1]] if k > 1 else 0.0
            b = a + lda
            for c in range(n):
                column = self.block + relative[c] * self.height
                left = a[c] * pivot
                if k > 1:
                    right = b[c] * other
                    for i in range(c, m):
                        column[relative[i]] -= a[i] * left + b[i] * right
                elif left != 0.0:
                    for i in range(c, m):
                        column[relative[i]] -= a[i] * left
            a, j, k = b + lda, j + 2, k - 2

    def apply_product(self, j: int, k: int, m: int, n: int, a: cython.p_double, lda: int) -> int:
        """Subtract by one matrix product, in place if the rows are consecutive here too."""
        relative, scaled = cython.address(self.relative[0]), cython.address(self.scaled[0])
        self.scale(j, k, n, a, lda)
        if relative[m - 1] - relative[0] == m - 1:
            corner = self.block + relative[0] * (self.height + 1)
            self.multiply(m, n, k, a, lda, scaled, 1.0, corner, self.height)
            return 0
        product = cython.address(self.product[0])
        self.multiply(m, n, k, a, lda, scaled, 0.0, product, m)
        for c in range(n):
            column = self.block + relative[c] * self.height
            for i in range(c, m):
                column[relative[i]] += product[i]
            product += m
        return 0

    def add_to_batch(self, j: int, k: int, m: int, a: cython.p_double, lda: int) -> int:
        """Spread the columns out to the current pattern, to be subtracted with others."""
        relative = cython.address(self.relative[0])
        for c in range(k):
            column = cython.address(self.batch[self.batched * self.height])
            scaled = cython.address(self.batch_scaled[self.batched * self.width])
            pivot = self.triangle.value[self.layout.first[j + c]]
            memset(column, 0, 8 * self.height)
            for i in range(m):
                column[relative[i]] = a[i]
            for i in range(self.width):
                scaled[i] = column[i] * pivot
            a += lda
            self.batched += 1
            if self.batched == BATCH:
                self.flush()
        return 0

    def flush(self) -> int:
        if self.batched:
            m, n, k = self.height, self.width, self.batched
            batch, scaled = cython.address(self.batch[0]), cython.address(self.batch_scaled[0])
            self.multiply(m, n, k, batch, m, scaled, 1.0, self.block, m)
            self.batched = 0
        return 0

    def scale(self, j: int, k: int, n: int, a: cython.p_double, lda: int) -> None:
        """Pack the first n rows of a, times their pivots, into `scaled`."""
        scaled = cython.address(self.scaled[0])
        for c in range(k):
            pivot = self.triangle.value[self.layout.first[j + c]]
            for i in range(n):
                scaled[i] = a[i] * pivot
            a, scaled = a + lda, scaled + n

    def factor_panel(self, first: int, end: int) -> int:
        """Factor these columns of the block by halves, so that most work is matrix products."""
        height, scaled = self.height, cython.address(self.scaled[0])
        left = self.block + first * height
        if end - first > NARROWEST_SPLIT:
            k = (end - first + 7) // 8 * 4
            middle = first + k
            m, n = height - middle, end - middle
            self.factor_panel(first, middle)
            self.scale(self.begin + first, k, n, left + middle, height)
            corner = self.block + middle * (height + 1)
            self.multiply(m, n, k, left + middle, height, scaled, 1.0, corner, height)
            return self.factor_panel(middle, end)
        for c in range(first, end):
            column = self.block + c * (height + 1)
            for k in range(c - first):
                scaled[k] = left[k * height + c] * left[k * height + first + k]
            subtract_columns(height - c, c - first, left + c, height, scaled, column)
            j = self.begin + c
            if self.triangle.spoilt[self.current] or not self.triangle.is_sound(j, column[0]):
                self.check_pivot(c)
            reciprocal = self.triangle.reciprocal[j] = 1.0 / column[0]
            for i in range(1, height - c):
                column[i] *= reciprocal
        return 0

    def check_pivot(self, c: int) -> int:
        """Hold a pivot against the terms that cancelled in it. After one fails, all are suspect."""
        if not self.measured:
            self.measure()
        magnitude = self.magnitude[c]
        for k in range(c):
            column = self.block + k * self.height
            magnitude += fabs(column[k]) * column[c] * column[c]
        if self.triangle.repair(self.begin + c, magnitude):
            self.triangle.spoilt[self.current] = max(self.triangle.spoilt[self.current], 0) + 1
        return 0

    def measure(self) -> int:
        """Set `magnitude` to the diagonal of |L||D||L'| over the columns before this supernode."""
        with cython.gil:  # so that one thread does it
            self.triangle.measure(self.layout.thin)
        for c in range(self.width):
            self.magnitude[c] = self.triangle.magnitude[self.begin + c]
        for u in range(self.schedule.start[self.current], self.schedule.start[self.current + 1]):
            s, done = self.schedule.source[u], self.schedule.offset[u]
            for j in range(self.layout.edge[s], self.layout.edge[s + 1]):
                column = cython.address(self.triangle.value[self.layout.first[j]])
                rows = cython.address(self.layout.row[self.layout.top[j]])
                i = done - (j - self.layout.edge[s])
                while i <= self.layout.count[j] and rows[i] < self.begin + self.width:
                    self.magnitude[rows[i] - self.begin] += fabs(column[0]) * column[i] * column[i]
                    i += 1
        self.measured = True
        return 0

    def multiply(
        self, m: int, n: int, k: int, a: cython.p_double, lda: int, b: cython.p_double,
        keep: float, c: cython.p_double, ldc: int,
    ) -> int:  # fmt: skip
        """`subtract_product` on one thread.

        Setting the thread count takes longer than a small factor does, so there the product is cut
        into pieces that BLAS does not spread.
        """
        if 1.0 * m * n * k > BLAS_SPREADS and not self.large:
            piece = cython.cast(cython.int, max(BLAS_SPREADS / (16 * n * k), 1.0)) * 16
            while m > piece:
                subtract_product(piece, n, k, a, lda, b, keep, c, ldc)
                a, c, m = a + piece, c + piece, m - piece
        subtract_product(m, n, k, a, lda, b, keep, c, ldc)
        return 0
