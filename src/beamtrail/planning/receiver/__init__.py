"""A drive with a real receiver: its positions err, and its readings may be late, missing or wrong."""
