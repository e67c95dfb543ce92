"""The proximal augmented Lagrangian engine."""
