"""The rivals on a line. A new one is a dataclass whose fields are its knobs, and a line in `RIVALS`."""
