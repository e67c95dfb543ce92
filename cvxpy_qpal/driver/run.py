"""What the attempts at one solve share."""

from dataclasses import dataclass

from cvxpy_qpal.driver.log import Log
from cvxpy_qpal.linalg.watch import Watch


@dataclass(slots=True)
class Run:
    """Carries one solve's limits and its record, the stages that `ran`, from attempt to attempt."""

    watch: Watch
    log: Log | None
    ran: list[str]
    iterations: int = 0
