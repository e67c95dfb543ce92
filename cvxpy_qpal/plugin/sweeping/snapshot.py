"""Copies of CVXPY problems, made without recursion however deep their expressions are."""

from __future__ import annotations

import io
import pickle
from dataclasses import dataclass
from types import FunctionType
from typing import cast

import cvxpy as cp
from cvxpy.lin_ops.lin_op import LinOp
from cvxpy.lin_ops.lin_utils import ID_COUNTER
from cvxpy.reductions.solvers.solver import Solver
from cvxpy.utilities.canonical import Canonical

from cvxpy_qpal.plugin.sweeping.parameters import is_computed


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A problem as bytes. Each computed parameter has become a plain one.

    Classes, functions and solvers are not copied but listed in `shared`. So they need not pickle
    unless the snapshot leaves the process, and then its carrier pickles them in its own way.
    """

    pickled: bytes
    shared: list[object]
    next_id: int

    @classmethod
    def of(cls, problem: cp.Problem) -> Snapshot:
        file = io.BytesIO()
        writer = _Writer(file)
        writer.dump(problem)
        while writer.unwritten:
            nodes, writer.unwritten = writer.unwritten, []
            writer.dump([_Contents(node) for node in nodes])
        return cls(file.getvalue(), writer.shared, ID_COUNTER.count)

    def load(self) -> cp.Problem:
        # Ids come from a counter in each process. New objects here must not repeat the sender's.
        if ID_COUNTER.count < self.next_id:
            ID_COUNTER.count = self.next_id
        reader = _Reader(io.BytesIO(self.pickled), self.shared)
        problem, filled = reader.load(), 0
        while filled < len(reader.nodes):
            filled += len(reader.load())
        return problem


class _Writer(pickle.Pickler):
    """Writes a node as its number and class, and leaves its contents for a later round."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.shared: list[object] = []
        self.unwritten: list[object] = []
        self._places: dict[int, int] = {}
        self._nodes: dict[int, tuple[int, object]] = {}  # held, so that no id is used twice

    def persistent_id(self, part: object) -> int | tuple[int, int] | None:
        if isinstance(part, (type, FunctionType, Solver)):
            return self._share(part)
        if not isinstance(part, (Canonical, LinOp)):
            return None
        if id(part) not in self._nodes:
            self._nodes[id(part)] = len(self._nodes), part
            self.unwritten.append(part)
        kind = cp.Parameter if is_computed(part) else type(part)
        return self._nodes[id(part)][0], self._share(kind)

    def _share(self, part: object) -> int:
        if id(part) not in self._places:
            self._places[id(part)] = len(self.shared)
            self.shared.append(part)
        return self._places[id(part)]


class _Contents:
    """Loads as its node, with the attributes filled in."""

    def __init__(self, node: object) -> None:
        self.node = node

    def __reduce__(self) -> tuple[object, ...]:
        if is_computed(self.node):
            state = {key: value for key, value in vars(self.node).items() if key != "_callback"}
            return _same, (self.node,), state
        return _same, (self.node,), self.node.__getstate__()


class _Reader(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, shared: list[object]) -> None:
        super().__init__(file)
        self.nodes: dict[int, object] = {}
        self._shared = shared

    def persistent_load(self, label: int | tuple[int, int]) -> object:
        if isinstance(label, int):
            return self._shared[label]
        number, kind = label
        if number not in self.nodes:
            self.nodes[number] = object.__new__(cast(type, self._shared[kind]))
        return self.nodes[number]


def _same(node: object) -> object:
    return node
