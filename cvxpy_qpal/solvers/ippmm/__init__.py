"""The interior point-proximal method of multipliers."""
