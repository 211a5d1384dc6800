"""Speed and memory, each figure measured beside its comparison."""
