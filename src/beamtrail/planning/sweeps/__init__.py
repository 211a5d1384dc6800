"""The planner that sweeps in any order: blocks, and the recursion over them."""
