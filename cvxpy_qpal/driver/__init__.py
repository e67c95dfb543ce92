"""One solve: reductions, the choice of engines, second attempts, what was found, the log."""
