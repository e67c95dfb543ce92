"""Memory is used again only when it is free, and little of it is kept."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

from cvxpy_qpal import Solver, solve
from cvxpy_qpal.linalg import pages

SIZE = pages.HUGE_PAGE + 5


@pytest.fixture(autouse=True)
def no_spares():
    pages.spare.clear()


def address(memory):
    return np.asarray(memory).ctypes.data


def test_a_piece_begins_with_a_page_and_returns_when_its_last_view_goes():
    memory = pages.lease(SIZE)
    first, view = address(memory), memory[7:9]
    assert len(memory) == SIZE and first % (8 * pages.HUGE_PAGE) == 0
    del memory
    other = pages.lease(SIZE)
    assert address(other) != first
    del view
    assert address(pages.lease(SIZE)) == first


def test_spares_are_bounded(monkeypatch):
    most = 8 * 20 * pages.HUGE_PAGE
    monkeypatch.setattr(pages, "most_spare", lambda: most)
    pages.lease(6 * pages.HUGE_PAGE)
    assert not pages.spare
    held = [pages.lease(SIZE) for _ in range(30)]
    held.clear()
    assert len(pages.spare) == 10


def chain(n):
    """The nearest rising sequence to a noisy ramp."""
    target = np.linspace(0, 50, n) + np.random.default_rng(n).standard_normal(n)
    steps = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    return {"P": sp.eye_array(n), "q": -target, "A": steps, "l": 0.0}


def test_kept_solvers_hold_few_shared_blocks(monkeypatch):
    before, kept = len(pages.shared), []
    monkeypatch.setattr(pages, "most_spare", lambda: 2 * (before + 3) * 32 * pages.HUGE_PAGE)
    for _ in range(8):
        kept.append(Solver(**chain(3000)))
        solve(**chain(9000))
    assert len(pages.shared) <= before + 3
    assert np.array_equal(kept[0].solve().x, kept[-1].solve().x)


@pytest.mark.parametrize("algorithm", ["auto", "alm", "cqp", "dqp"])
def test_no_answer_depends_on_what_the_memory_held(monkeypatch, algorithm):
    lease, answers = pages.lease, []

    def filled(size):
        memory = lease(size)
        np.asarray(memory)[:] = filling
        return memory

    monkeypatch.setattr(pages, "lease", filled)
    monkeypatch.setattr(pages, "lease_shared", filled)
    for filling in (0.0, np.nan):  # noqa: B007
        Solver(sp.eye_array(200_000), np.ones(200_000))  # uses up the present block
        answers.append(solve(**chain(5000), algorithm=algorithm).x)
    assert np.array_equal(*answers)


def test_threads_that_allocate_at_once_get_the_answers_of_one():
    sizes = [2500, 40, 3000, 300] * 8
    alone = {n: solve(**chain(n)).x for n in set(sizes)}
    with ThreadPoolExecutor(4) as pool:
        for n, x in zip(sizes, pool.map(lambda n: solve(**chain(n)).x, sizes), strict=True):
            assert np.array_equal(x, alone[n])
