"""The rivals on a line. Each is a dataclass whose fields are its knobs."""
