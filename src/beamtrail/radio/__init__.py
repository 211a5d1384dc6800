"""Angles, arrays, codebooks, similarity and SNR. NumPy only."""
