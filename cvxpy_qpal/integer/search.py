"""Branch and bound: the node of least bound is taken, and its subtree searched depth first awhile.

A node ends only when its bound has reached the cutoff, or when all its integers are fixed and the
referee has solved it. `floor` is the least bound at which any part of the tree has ended.
"""

from typing import NamedTuple

import cython
from cython.cimports.cvxpy_qpal.integer.branching import Branching
from cython.cimports.cvxpy_qpal.integer.relaxation import Answer, Relaxation
from cython.cimports.cvxpy_qpal.integer.rounding import fraction
from cython.cimports.cvxpy_qpal.integer.search import Child
from cython.cimports.cvxpy_qpal.integer.stores import enlarged
from cython.cimports.cvxpy_qpal.integer.tree import Node, Tree
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, copy, vector
from cython.cimports.libc.math import INFINITY, ceil
from cython.cimports.libc.stdlib import free

from cvxpy_qpal.integer.referee import Referee

AGAIN = cython.declare(cython.int, -2)  # from `choose`, when a probe has tightened the node
NO_LEAK = cython.declare(cython.double, 1e-11)  # a fraction that is only rounding
RETRIES = cython.declare(cython.int, 50)  # of one node, after which it is branched without probes
PROBE_STEPS = cython.declare(cython.int, 20)
LOOKAHEAD = cython.declare(cython.int, 6)  # probed candidates in a row that are not the best
# The shares of all work that probes and dives may take, once the first few nodes are done.
PROBING = cython.declare(cython.double, 0.4)
DIVING = cython.declare(cython.double, 0.05)
SHORTEST_VISIT = cython.declare(cython.int, 30)  # nodes of one subtree


class Stop(NamedTuple):
    """Totals of operations, nodes, steps of the dual method, and bytes of the tree."""

    work: float
    nodes: float
    steps: float
    memory: float


class Search:
    """`node` is the one in hand. The `stack` holds the children that wait in its subtree.

    A child is its node, the `changes` of the domain at its parent, and how far its integer moves.
    The next one `follows` if the relaxation is still its parent's. At `visit_end` nodes the stack
    goes back to the tree. A node `is_exact` once the engines have taken it over.
    """

    stack: cython.pointer[Child]
    node: Node
    height: int
    room: int
    favoured: int
    is_exact: bool
    cutoff: float
    follows: bool
    probing: float
    diving: float
    nodes: int
    fixings: int
    deepest: int
    improved_at: int
    visit_end: int

    def __init__(
        self, relaxation: Relaxation, integers: Ints, referee: Referee, bound: float
    ) -> None:
        self.relaxation, self.referee, self.tree = relaxation, referee, Tree()
        self.domain, self.watch = self.relaxation.domain, self.relaxation.watch
        self.branching = Branching(self.domain, integers)
        self.point = vector(self.domain.lower.shape[0])
        if self.domain.propagate():
            self.tree.push(Node(bound, -1, 0))
        self.floor, self.began, self.root_changes = INFINITY, self.watch.work, self.domain.changes
        self.cutoff = INFINITY
        self.read_referee()

    def __dealloc__(self) -> None:
        free(self.stack)

    def run(self, stop: Stop) -> bool:
        """Go on until one of these counts is reached, or the watch halts. True at the end."""
        work = cython.declare(cython.double, stop.work)
        nodes = cython.declare(cython.double, stop.nodes)
        steps = cython.declare(cython.double, stop.steps)
        memory = cython.declare(cython.double, stop.memory)
        with cython.nogil:
            while self.watch.work < work and self.nodes < nodes and self.tree.bytes() <= memory:
                if self.relaxation.method.steps >= steps or self.watch.spend(100.0):
                    break
                if not self.descend():
                    break
        return self.open_nodes() == 0 or self.bound() >= self.cutoff

    def bound(self) -> float:
        """No feasible point costs less."""
        least = min(self.floor, self.tree.lowest())
        for k in range(self.height):
            least = min(self.stack[k].node.bound, least)
        return least

    def open_nodes(self) -> int:
        return self.tree.count + self.height

    def descend(self) -> int:
        """Deal with one node. Return 0 if there is none."""
        if self.nodes >= self.visit_end and self.height and not self.follows:
            self.flush()
        if self.height == 0:
            return self.take_next()
        self.height -= 1
        self.node = self.stack[self.height].node
        follows, self.follows = self.follows, False
        if self.is_open():
            self.domain.undo(self.stack[self.height].changes)
            if self.relaxation.usable and not follows:
                self.relaxation.snapshots.load(self.height)
            decision = self.tree.decisions[self.node.last]
            if self.domain.tighten(decision.side, decision.bound) and self.domain.propagate():
                self.process(self.stack[self.height].distance)
        self.tree.forget(self.node.last)
        return 1

    def take_next(self) -> int:
        if self.tree.count == 0:
            return 0
        self.node, self.follows = self.tree.pop(), False
        if self.is_open():
            self.domain.undo(self.root_changes)
            last, holds = self.node.last, 1
            while last >= 0 and holds:
                decision = self.tree.decisions[last]
                last, holds = decision.parent, self.domain.tighten(decision.side, decision.bound)
            self.visit_end = self.nodes + max((self.nodes - self.improved_at) // 10, SHORTEST_VISIT)
            self.may_dive = self.diving <= DIVING * (self.watch.work - self.began)
            self.deepest = max(self.node.depth, self.deepest)
            if holds and self.domain.propagate():
                self.process(0.0)
        self.tree.forget(self.node.last)
        return 1

    def flush(self) -> int:
        while self.height:
            self.tree.push(self.stack[self.height - 1].node)
            self.height -= 1
        return 0

    def process(self, distance: float) -> int:
        """Bound the node in hand, and end it or branch."""
        self.nodes += 1
        before, side = self.node.bound, -1
        if distance:
            side = self.tree.decisions[self.node.last].side
        self.is_exact, self.retries, j = False, 0, AGAIN
        while j == AGAIN:
            self.retries += 1
            self.evaluate()
            if side >= 0:
                self.branching.learn(side, distance, min(self.node.bound, self.cutoff) - before)
            side = -1
            if not self.is_open():
                return 0
            if self.watch.halt:
                self.tree.share(self.node.last)
                return self.tree.push(self.node)
            j = self.choose()
        return self.branch(j) if j >= 0 else 0

    def evaluate(self) -> int:
        answer = Answer.FAILED if self.is_exact else self.relaxation.solve(self.cutoff, 0)
        self.node.bound = max(self.relaxation.bound, self.node.bound)
        if answer == Answer.FAILED and not self.watch.halt:
            return self.solve_exactly()
        if answer == Answer.SOLVED:
            self.offer(self.relaxation.estimate)
        return 0

    def solve_exactly(self) -> int:
        """By the engines. If they fail too, the node keeps its bound, and the values are stale."""
        self.is_exact = True
        with cython.gil:
            bound = self.referee.solve_node(self.domain, self.relaxation)
            self.node.bound = max(cython.cast(cython.double, bound), self.node.bound)
            self.read_referee()
        return 0

    def is_open(self) -> bool:
        if self.node.bound < self.cutoff:
            return True
        self.floor = min(self.node.bound, self.floor)
        return False

    def offer(self, estimate: float) -> int:
        """Have the rounded point solved and verified, if it promises a new incumbent."""
        if estimate < self.cutoff:
            copy(self.relaxation.values, self.point)
            for k in range(self.relaxation.indicators.shape[0]):
                z = self.relaxation.indicators[k]
                self.point[z] = ceil(self.point[z])
            with cython.gil:
                self.referee.try_point(self.point)
                self.read_referee()
        return 0

    def read_referee(self) -> int:
        if self.referee.cutoff < self.cutoff:
            self.improved_at = self.nodes
        self.cutoff = self.referee.cutoff
        return 0

    def fix_by_cost(self) -> int:
        """Return 0 if nothing is left of the node."""
        side, bound = cython.declare(cython.int, 0), cython.declare(cython.double, 0.0)
        self.relaxation.best = self.relaxation.present()
        if not -INFINITY < self.relaxation.best < self.relaxation.cost * self.cutoff < INFINITY:
            return 1
        for k in range(self.branching.integers.shape[0]):
            least = self.relaxation.limit(
                k, self.cutoff, cython.address(side), cython.address(bound)
            )
            if least > -INFINITY:
                self.floor = min(least, self.floor)
                self.impose(side, bound)
                self.fixings += 1
        return self.domain.propagate()

    def impose(self, side: int, bound: float) -> int:
        """Tighten the node in hand, for its children too."""
        self.node.last = self.tree.decide(self.node.last, side, bound)
        return self.domain.tighten(side, bound)

    def choose(self) -> int:
        """The integer to branch on, AGAIN, or -1 if the node has ended (reliability branching)."""
        changes = self.domain.changes
        if not self.is_exact:
            if not self.fix_by_cost():
                return -1
            if self.may_dive:
                self.branching.gather(self.relaxation.values)
                self.dive()
                return AGAIN
        if self.branching.gather(self.relaxation.values):
            return self.best_candidate()
        if self.domain.changes > changes and self.retries <= RETRIES:
            return AGAIN
        return self.without_candidates()

    def without_candidates(self) -> int:
        """The point is whole, yet the node is open: a big M leaks, or the bound is not tight."""
        j, self.favoured = self.branching.last_resort(), 0
        if not self.is_exact and (j < 0 or fraction(self.branching.values[j]) < NO_LEAK):
            if j < 0 or self.relaxation.estimate < self.cutoff:
                self.is_exact = True
                return AGAIN
        if j < 0:
            self.floor = min(self.node.bound, self.floor)
        return j

    def best_candidate(self) -> int:
        """Probe those whose pseudo-costs are not yet reliable, the most promising first."""
        best, most, idle = -1, -1.0, 0
        while self.branching.count and idle < LOOKAHEAD:
            j = self.branching.take_best()
            up, down = self.branching.expected(2 * j), self.branching.expected(2 * j + 1)
            if self.may_probe() and not self.branching.is_reliable(j):
                if best < 0:
                    self.relaxation.snapshots.save(self.height)
                for side in range(2 * j, 2 * j + 2):
                    bound = self.probe(side)
                    if bound >= self.cutoff:
                        return self.exclude(side, bound)
                    up, down = down, bound - self.node.bound
                idle = 0 if self.branching.score(up, down) > most else idle + 1
            else:
                idle = LOOKAHEAD
            if self.branching.score(up, down) > most:
                best, most, self.favoured = j, self.branching.score(up, down), down < up
        return best

    def may_probe(self) -> bool:
        if self.is_exact or self.watch.halt or self.retries > RETRIES:
            return False
        return self.nodes < 10 or self.probing <= PROBING * (self.watch.work - self.began)

    def exclude(self, side: int, bound: float) -> int:
        """One child has ended at this bound, so the node becomes the other."""
        self.floor = min(bound, self.floor)
        holds = self.impose(side ^ 1, self.branching.split(side ^ 1))
        return AGAIN if holds and self.domain.propagate() else -1

    def probe(self, side: int) -> float:
        """A bound on one child, from a few steps."""
        work, changes, bound = self.watch.work, self.domain.changes, INFINITY
        distance = self.branching.distance(side)
        if self.domain.tighten(side, self.branching.split(side)) and self.domain.propagate():
            answer = self.relaxation.solve(self.cutoff, PROBE_STEPS)
            bound = max(self.relaxation.bound, self.node.bound)
            if answer == Answer.SOLVED:
                self.offer(self.relaxation.estimate)
            self.relaxation.snapshots.load(self.height)
        self.domain.undo(changes)
        self.branching.learn(side, distance, min(bound, self.cutoff) - self.node.bound)
        self.probing += self.watch.work - work
        return bound

    def branch(self, j: int) -> int:
        """Put both children on the stack, the favoured one on top."""
        if self.height + 2 > self.room:
            memory = enlarged(self.stack, (2 * self.room + 64) * cython.sizeof(Child))
            self.stack, self.room = cython.cast(cython.pointer[Child], memory), 2 * self.room + 64
        if self.relaxation.usable:
            self.relaxation.snapshots.save(self.height)
        for turn in range(2):
            side = 2 * j + (self.favoured if turn else 1 - self.favoured)
            self.tree.share(self.node.last)
            last = self.tree.decide(self.node.last, side, self.branching.split(side))
            node = Node(self.node.bound, last, self.node.depth + 1)
            self.stack[self.height] = Child(
                node, self.domain.changes, self.branching.distance(side)
            )
            self.height += 1
        self.follows = self.nodes < self.visit_end + self.branching.integers.shape[0]
        return 0

    def dive(self) -> int:
        """Round one integer after another in search of an incumbent, and come back."""
        work, changes = self.watch.work, self.domain.changes
        self.may_dive = False
        self.relaxation.snapshots.save(self.height)
        for _ in range(2 * self.branching.integers.shape[0]):
            if self.branching.count == 0:
                break
            side = self.branching.easiest_side()
            if not (self.try_side(side) or self.try_side(side ^ 1)):
                break
            self.offer(self.relaxation.estimate)
            self.branching.gather(self.relaxation.values)
        self.domain.undo(changes)
        self.relaxation.snapshots.load(self.height)
        self.diving += self.watch.work - work
        return 0

    def try_side(self, side: int) -> int:
        changes = self.domain.changes
        if self.domain.tighten(side, self.branching.split(side)) and self.domain.propagate():
            if self.relaxation.solve(self.cutoff, 0) == Answer.SOLVED:
                return 1
        self.domain.undo(changes)
        return 0
