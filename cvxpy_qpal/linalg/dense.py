"""Kernels on column-major blocks: BLAS on large ones, plain loops on small ones."""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, indices, norm_inf, vector
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.scipy.linalg.cython_blas import dgemm, dgemv, dsyrk
from cython.cimports.scipy.linalg.cython_lapack import dpocon, dpotrf

# Below these many multiply-adds, a loop is done before BLAS has checked its arguments.
SMALL_GEMV = cython.declare(cython.int, 600)
SMALL_DOTS = cython.declare(cython.int, 300)
# OpenBLAS may spread a matrix-vector product of 9216 entries over threads, which only slows it.
LARGEST_GEMV = cython.declare(cython.int, 9000)
# A solve takes this many columns of a supernode at a time.
STRIP = cython.declare(cython.int, 32)


def subtract_columns(
    m: int, n: int, a: cython.p_double, lda: int, x: cython.p_double, y: cython.p_double
) -> None:
    """y -= A x, for A of m rows and at most three columns."""
    if n == 1:
        x0 = x[0]
        for i in range(m):
            y[i] -= a[i] * x0
    elif n == 2:
        x0, x1 = x[0], x[1]
        for i in range(m):
            y[i] -= a[i] * x0 + a[lda + i] * x1
    elif n == 3:
        x0, x1, x2 = x[0], x[1], x[2]
        for i in range(m):
            y[i] -= a[i] * x0 + a[lda + i] * x1 + a[2 * lda + i] * x2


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


def subtract_many(
    m: int, n: int, a: cython.p_double, x: cython.p_double, y: cython.p_double
) -> None:
    """y -= A x, for a packed A of m rows and many columns."""
    while n > 0:
        piece = min(max(LARGEST_GEMV // m & ~3, 4), n)
        blas_subtract(False, m, piece, a, m, x, y)
        a, x, n = a + piece * m, x + piece, n - piece


def subtract_many_dots(
    m: int, n: int, a: cython.p_double, x: cython.p_double, y: cython.p_double
) -> None:
    """y -= A'x, likewise."""
    while n > 0:
        piece = min(max(LARGEST_GEMV // m & ~3, 4), n)
        blas_subtract(True, m, piece, a, m, x, y)
        a, y, n = a + piece * m, y + piece, n - piece


def add_gram(n: int, k: int, weight: float, a: cython.p_double, c: cython.p_double) -> None:
    """C += weight A A' in the lower triangle, for a packed A of n by k and a packed C."""
    one, order = 1.0, cython.address(n)
    dsyrk(
        b"L", b"N", order, cython.address(k), cython.address(weight),
        a, order, cython.address(one), c, order,
    )  # fmt: skip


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


def is_definite(a: Vec, n: int) -> bool:
    """Whether a matrix, given by its lower triangle, has a Cholesky factor. It becomes that."""
    failed, order = cython.declare(cython.int, 0), cython.address(n)
    dpotrf(b"L", order, cython.address(a[0]), order, cython.address(failed))
    return failed == 0


def is_well_conditioned(a: Vec, n: int, worst: float) -> bool:
    """Whether it also has, with a unit diagonal, an estimated condition number below `worst`."""
    scale, sums, size = vector(n), vector(n), cython.cast(cython.Py_ssize_t, n)
    for j in range(size):
        if not 0 < a[j * (size + 1)] < INFINITY:
            return False
        scale[j] = 1.0 / sqrt(a[j * (size + 1)])
    for j in range(size):
        for i in range(j, size):
            a[j * size + i] *= scale[i] * scale[j]
            sums[i] += fabs(a[j * size + i])
            sums[j] += fabs(a[j * size + i]) if i > j else 0.0
    if not is_definite(a, n):
        return False
    norm, reciprocal, failed = norm_inf(sums), 0.0, cython.declare(cython.int, 0)
    work, whole, order = vector(3 * n), indices(n), cython.address(n)
    dpocon(
        b"L", order, cython.address(a[0]), order, cython.address(norm), cython.address(reciprocal),
        cython.address(work[0]), cython.address(whole[0]), cython.address(failed),
    )  # fmt: skip
    return reciprocal * worst > 1.0


def solve_definite(root: Vec, x: Vec) -> None:
    """Overwrite x with the solution of L L'y = x, for the L that `is_definite` has left."""
    n = x.shape[0]
    for j in range(n):
        x[j] /= root[j * (n + 1)]
        for i in range(j + 1, n):
            x[i] -= root[j * n + i] * x[j]
    for j in range(n - 1, -1, -1):
        for i in range(j + 1, n):
            x[j] -= root[j * n + i] * x[i]
        x[j] /= root[j * (n + 1)]


def forward_block(height: int, width: int, a: cython.p_double, x: cython.p_double) -> None:
    """Substitute forward through a unit lower trapezoid; x has `height` entries."""
    lda = height
    while width > 0:
        strip = min(width, STRIP)
        if (height - strip) * strip < SMALL_GEMV:
            forward_small(height, width, a, lda, x)
            return
        forward_small(strip, strip, a, lda, x)
        blas_subtract(False, height - strip, strip, a + strip, lda, x, x + strip)
        a, x, height, width = a + strip * (lda + 1), x + strip, height - strip, width - strip


def forward_small(m: int, n: int, a: cython.p_double, lda: int, x: cython.p_double) -> None:
    """The same without BLAS, four columns at a time."""
    while n >= 4:
        b, c, d = a + lda, a + 2 * lda, a + 3 * lda
        x0 = x[0]
        x1 = x[1] - a[1] * x0
        x2 = x[2] - a[2] * x0 - b[2] * x1
        x3 = x[3] - a[3] * x0 - b[3] * x1 - c[3] * x2
        x[1], x[2], x[3] = x1, x2, x3
        for i in range(4, m):
            x[i] -= (a[i] * x0 + b[i] * x1) + (c[i] * x2 + d[i] * x3)
        a, x, m, n = d + lda + 4, x + 4, m - 4, n - 4
    if n >= 2:
        x0, b = x[0], a + lda
        x1 = x[1] - a[1] * x0
        x[1] = x1
        for i in range(2, m):
            x[i] -= a[i] * x0 + b[i] * x1
        a, x, m, n = b + lda + 2, x + 2, m - 2, n - 2
    if n:
        x0 = x[0]
        for i in range(1, m):
            x[i] -= a[i] * x0


def backward_block(height: int, width: int, a: cython.p_double, x: cython.p_double) -> None:
    """Substitute backward through the transpose of a unit lower trapezoid."""
    end = width
    while end > 0:
        first = (end - 1) // STRIP * STRIP
        corner, rows, strip = a + first * (height + 1), height - first, end - first
        if (rows - strip) * strip >= SMALL_DOTS:
            blas_subtract(True, rows - strip, strip, corner + strip, height, x + end, x + first)
            rows = strip
        backward_small(rows, strip, corner, height, x + first)
        end = first


def backward_small(m: int, n: int, a: cython.p_double, lda: int, x: cython.p_double) -> None:
    """The same without BLAS. Each sum takes the unknowns that were found last, last."""
    if n & 1:
        n -= 1
        b, x0 = a + n * lda, x[n]
        for i in range(m - 1, n, -1):
            x0 -= b[i] * x[i]
        x[n] = x0
    if n & 2:
        n -= 2
        b, c, x0, x1 = a + n * lda, a + (n + 1) * lda, x[n], x[n + 1]
        for i in range(m - 1, n + 1, -1):
            x0 -= b[i] * x[i]
            x1 -= c[i] * x[i]
        x[n], x[n + 1] = x0 - b[n + 1] * x1, x1
    while n > 0:
        n -= 4
        b, y = a + n * (lda + 1), x + n
        c, d, e = b + lda, b + 2 * lda, b + 3 * lda
        x0, x1, x2, x3 = y[0], y[1], y[2], y[3]
        for i in range(m - n - 1, 3, -1):
            x0 -= b[i] * y[i]
            x1 -= c[i] * y[i]
            x2 -= d[i] * y[i]
            x3 -= e[i] * y[i]
        x2 -= d[3] * x3
        x1 = x1 - c[3] * x3 - c[2] * x2
        y[0], y[1], y[2], y[3] = x0 - b[3] * x3 - b[2] * x2 - b[1] * x1, x1, x2, x3
