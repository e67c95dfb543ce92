"""The open nodes, least bound first. A node is the last of a chain of changed bounds.

Nodes share the chain as far as their paths agree, so one takes 16 bytes, and 24 for each decision
of its own.
"""

import cython
from cython.cimports.cvxpy_qpal.integer.stores import enlarged
from cython.cimports.cvxpy_qpal.integer.tree import Decision, Node
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdlib import free


class Tree:
    """The root's chain is -1. The `vacant` decisions form a chain too."""

    decisions: cython.pointer[Decision]
    heap: cython.pointer[Node]
    used: int
    room: int
    count: int
    heap_room: int

    def __init__(self) -> None:
        self.vacant = -1

    def __dealloc__(self) -> None:
        free(self.decisions)
        free(self.heap)

    def decide(self, parent: int, side: int, bound: float) -> int:
        """Extend a chain. The new decision takes over the caller's use of its parent."""
        new = self.vacant
        if new >= 0:
            self.vacant = self.decisions[new].parent
        else:
            if self.used == self.room:
                room = self.room + self.room // 4 + 256
                memory = enlarged(self.decisions, room * cython.sizeof(Decision))
                self.decisions, self.room = cython.cast(cython.pointer[Decision], memory), room
            new = self.used
            self.used += 1
        self.decisions[new] = Decision(parent, side, 1, bound)
        return new

    def share(self, last: int) -> None:
        if last >= 0:
            self.decisions[last].users += 1

    def forget(self, last: int) -> None:
        """End one use of a chain, and free the part that has no other."""
        while last >= 0:
            self.decisions[last].users -= 1
            if self.decisions[last].users:
                return
            parent = self.decisions[last].parent
            self.decisions[last].parent, self.vacant = self.vacant, last
            last = parent

    def push(self, node: Node) -> int:
        if self.count == self.heap_room:
            room = self.heap_room + self.heap_room // 4 + 256
            memory = enlarged(self.heap, room * cython.sizeof(Node))
            self.heap, self.heap_room = cython.cast(cython.pointer[Node], memory), room
        place = self.count
        self.count += 1
        while place and comes_first(node, self.heap[(place - 1) // 2]):
            self.heap[place] = self.heap[(place - 1) // 2]
            place = (place - 1) // 2
        self.heap[place] = node
        return 0

    def pop(self) -> Node:
        self.count -= 1
        first, last, place = self.heap[0], self.heap[self.count], 0
        while 2 * place + 1 < self.count:
            child = 2 * place + 1
            if child + 1 < self.count and comes_first(self.heap[child + 1], self.heap[child]):
                child += 1
            if not comes_first(self.heap[child], last):
                break
            self.heap[place], place = self.heap[child], child
        self.heap[place] = last
        return first

    def lowest(self) -> float:
        return self.heap[0].bound if self.count else INFINITY

    def bytes(self) -> float:
        return self.used * cython.sizeof(Decision) + self.count * cython.sizeof(Node)


def comes_first(a: Node, b: Node) -> bool:
    """Of equal bounds the shallower, or unbounded integers could lead away for ever."""
    return a.bound < b.bound or (a.bound == b.bound and a.depth < b.depth)
