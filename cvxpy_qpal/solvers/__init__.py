"""The four engines, and what they share."""
