"""The trip of a problem with cones. It is a QP's, but for the parts that must know of them."""
