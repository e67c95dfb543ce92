"""Kernels on column-major blocks: BLAS on large ones, plain loops on small ones."""

import cython
from cython.cimports.scipy.linalg.cython_blas import dgemm, dgemv

# Below this many multiply-adds, a loop is done before BLAS has checked its arguments.
SMALL_GEMV = cython.declare(cython.int, 200)
# OpenBLAS may spread a matrix-vector product of 9216 entries over threads, which only slows it.
LARGEST_GEMV = cython.declare(cython.int, 9000)
STRIP = cython.declare(cython.int, 8)


def subtract_columns(
    m: int, n: int, a: cython.p_double, lda: int, x: cython.p_double, y: cython.p_double
) -> None:
    """y -= A x, for A of m by n."""
    if m * n >= SMALL_GEMV and n > 1:
        blas_subtract(False, m, n, a, lda, x, y)
        return
    while n >= 4:
        x0, x1, x2, x3 = x[0], x[1], x[2], x[3]
        for i in range(m):
            y[i] -= (a[i] * x0 + a[lda + i] * x1) + (a[2 * lda + i] * x2 + a[3 * lda + i] * x3)
        a, x, n = a + 4 * lda, x + 4, n - 4
    if n >= 2:
        x0, x1 = x[0], x[1]
        for i in range(m):
            y[i] -= a[i] * x0 + a[lda + i] * x1
        a, x, n = a + 2 * lda, x + 2, n - 2
    if n:
        x0 = x[0]
        for i in range(m):
            y[i] -= a[i] * x0


def subtract_dots(
    m: int, n: int, a: cython.p_double, lda: int, x: cython.p_double, y: cython.p_double
) -> None:
    """y -= A'x, for A of m by n."""
    if m * n >= SMALL_GEMV // 2:
        blas_subtract(True, m, n, a, lda, x, y)
        return
    while n >= 4:
        y0, y1, y2, y3 = y[0], y[1], y[2], y[3]
        for i in range(m):
            y0 -= a[i] * x[i]
            y1 -= a[lda + i] * x[i]
            y2 -= a[2 * lda + i] * x[i]
            y3 -= a[3 * lda + i] * x[i]
        y[0], y[1], y[2], y[3] = y0, y1, y2, y3
        a, y, n = a + 4 * lda, y + 4, n - 4
    if n >= 2:
        y0, y1 = y[0], y[1]
        for i in range(m):
            y0 -= a[i] * x[i]
            y1 -= a[lda + i] * x[i]
        y[0], y[1] = y0, y1
        a, y, n = a + 2 * lda, y + 2, n - 2
    if n:
        y0 = y[0]
        for i in range(m):
            y0 -= a[i] * x[i]
        y[0] = y0


def blas_subtract(
    transposed: bool, m: int, n: int, a: cython.p_double, lda: int,
    x: cython.p_double, y: cython.p_double,
) -> None:  # fmt: skip
    """y -= A x or y -= A'x, in pieces that BLAS keeps on one thread."""
    minus, one, step = -1.0, 1.0, cython.declare(cython.int, 1)
    form = cython.declare(cython.char, ord("T") if transposed else ord("N"))
    while m > 0:
        rows = cython.declare(cython.int, m if m * n <= LARGEST_GEMV else LARGEST_GEMV // n)
        dgemv(
            cython.address(form), cython.address(rows), cython.address(n), cython.address(minus),
            a, cython.address(lda), x, cython.address(step),
            cython.address(one), y, cython.address(step),
        )  # fmt: skip
        a, m = a + rows, m - rows
        if transposed:
            x += rows
        else:
            y += rows


def subtract_product(
    m: int, n: int, k: int, a: cython.p_double, lda: int, b: cython.p_double,
    keep: float, c: cython.p_double, ldc: int,
) -> None:  # fmt: skip
    """C = keep C - A B', for A of m by k, a packed B of n by k, and keep 0 or 1."""
    minus = -1.0
    plain, transposed = cython.declare(cython.char, ord("N")), cython.declare(cython.char, ord("T"))
    dgemm(
        cython.address(plain), cython.address(transposed),
        cython.address(m), cython.address(n), cython.address(k), cython.address(minus),
        a, cython.address(lda), b, cython.address(n), cython.address(keep), c, cython.address(ldc),
    )  # fmt: skip


def forward_block(height: int, width: int, a: cython.p_double, x: cython.p_double) -> None:
    """Substitute forward through a unit lower trapezoid; x has `height` entries."""
    first = 0
    while first < width:
        end = min(first + STRIP, width)
        for j in range(first, end - 1):
            known = x[j]
            for i in range(j + 1, end):
                x[i] -= a[j * height + i] * known
        corner = a + first * height + end
        subtract_columns(height - end, end - first, corner, height, x + first, x + end)
        first = end


def backward_block(height: int, width: int, a: cython.p_double, x: cython.p_double) -> None:
    """Substitute backward through the transpose of a unit lower trapezoid."""
    end = width
    while end > 0:
        first = (end - 1) // STRIP * STRIP
        corner = a + first * height + end
        subtract_dots(height - end, end - first, corner, height, x + end, x + first)
        for j in range(end - 2, first - 1, -1):
            total = x[j]
            for i in range(end - 1, j, -1):
                total -= a[j * height + i] * x[i]
            x[j] = total
        end = first
