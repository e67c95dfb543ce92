"""The engines and the automatic choice among them."""
