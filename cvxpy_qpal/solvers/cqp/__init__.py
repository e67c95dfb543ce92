"""The CQP engine: an interior-point method that follows high-order arcs."""
