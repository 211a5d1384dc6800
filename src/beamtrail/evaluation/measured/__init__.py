"""Experiments whose truth is measured: the drives of DeepSense 6G."""
