"""Second-order, exponential and power cones behind one interface, and their KKT system."""
