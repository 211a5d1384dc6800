"""Learn a plan from logged trips, and score a plan on them."""
