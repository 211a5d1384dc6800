"""Look-up, tracking and fallback on a stored plan. NumPy only."""
