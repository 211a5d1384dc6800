"""Experiments whose truth is traced: look-up, the fallback and a radio's powers, in motion."""
