"""The items of a sweep, checked, completed by their callbacks and pickled."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import cvxpy as cp

from cvxpy_qpal.plugin.sweeping.parameters import assigner, is_computed, set_value

Values = Iterable[Mapping[Any, object]]  # the keys are CVXPY's parameters, or their names
Item = tuple[int, bytes]  # a place in the sweep, and its pickled values by parameter id
Given = list[tuple[cp.Parameter, object]]

BORROWED = threading.RLock()  # held while the user's own parameters have an item's values


def pack_items(problem: cp.Problem, values: Values) -> tuple[list[Item], dict[int, Exception]]:
    """Pickle each item as it comes, since a generator may reuse its arrays. Some may fail."""
    identify, complete = _identifier(problem.parameters()), _completer(problem.parameters())
    items, errors = [], {}
    for place, item in enumerate(values):
        if not isinstance(item, Mapping):
            raise TypeError(f"item {place} is not a mapping from parameters to values: {item!r}")
        given = [(identify(key), value) for key, value in item.items()]
        try:
            items.append((place, pickle.dumps(complete(given))))
        except Exception as error:
            errors[place] = error
    return items, errors


def _identifier(parameters: list[cp.Parameter]) -> Callable[[object], cp.Parameter]:
    """A function from an item's key to its parameter. A callback may read any parameter."""
    known, takes_any = {one.id for one in parameters}, any(map(is_computed, parameters))
    named: dict[str, list[cp.Parameter]] = {}
    for parameter in parameters:
        named.setdefault(parameter.name(), []).append(parameter)

    def identify(key: object) -> cp.Parameter:
        if isinstance(key, cp.Parameter) and (key.id in known or takes_any):
            return key
        if isinstance(key, str) and len(named.get(key, ())) == 1:
            return named[key][0]
        raise ValueError(f"{key} is not one parameter of the problem, which has {list(named)}")

    return identify


def _completer(parameters: list[cp.Parameter]) -> Callable[[Given], dict[int, object]]:
    """A function from what an item gives to its values by id, with those of the callbacks.

    A callback reads the user's own parameters, not a copy's. So these take the item's values for
    as long as the callbacks run, and the copy gets the results as plain values.
    """
    computed = [parameter for parameter in parameters if is_computed(parameter)]
    if not computed:
        return _by_id
    with BORROWED:
        assign = assigner(parameters)

    def complete(given: Given) -> dict[int, object]:
        with _borrowing([*parameters, *(parameter for parameter, _ in given)]):
            assign({})
            for parameter, value in given:
                set_value(parameter, value)
            return _by_id([*given, *((parameter, parameter.value) for parameter in computed)])

    return complete


def _by_id(given: Given) -> dict[int, object]:
    return {parameter.id: value for parameter, value in given}


@contextmanager
def _borrowing(parameters: list[cp.Parameter]) -> Iterator[None]:
    with BORROWED:
        saved = [vars(parameter).copy() for parameter in parameters]
        try:
            yield
        finally:
            for parameter, attributes in zip(parameters, saved, strict=True):
                vars(parameter).update(attributes)
