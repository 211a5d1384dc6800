"""The plan: its file, its scorer, look-up, fallback and exports. No planner, and no torch."""
