"""`help()` on a public name tells its arguments, its results and its errors, with an example."""

import doctest
import inspect

import pytest

import cvxpy_qpal
from cvxpy_qpal import InverseHessian, Solver

PUBLIC = [item for name in cvxpy_qpal.__all__ if callable(item := getattr(cvxpy_qpal, name))]
METHODS = [Solver.configure, Solver.update, Solver.solve, Solver.backward, Solver.derivative]
METHODS += [InverseHessian.from_lbfgs]


def title(item):
    return item.__qualname__


@pytest.mark.parametrize("item", [*PUBLIC, InverseHessian.from_lbfgs], ids=title)
def test_the_example_runs(item):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(item), {}, title(item), None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.parametrize("item", PUBLIC + METHODS, ids=title)
def test_every_argument_or_field_is_described(item):
    text = inspect.getdoc(item)
    if item.__module__ == "cvxpy_qpal.result":
        names, headings = getattr(item, "__members__", None) or item.__annotations__, ["Attributes"]
    else:
        names, headings = inspect.signature(item).parameters, ["Parameters", "Raises"]
        if inspect.isroutine(item) and inspect.signature(item).return_annotation != "None":
            headings.append("Returns")
    assert all(f"\n{heading}\n---" in text for heading in headings)
    terms = [line.split(" :")[0] for line in text.splitlines() if not line.startswith(" ")]
    described = {name.strip("*") for line in terms for name in line.split(", ")}
    assert set(names) - {"self"} <= described
