"""Reductions that shrink a problem before an engine sees it, and carry the answer back."""
