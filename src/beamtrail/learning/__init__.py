"""Features, networks, training and calibration.

Training alone imports torch. A trained model runs on NumPy, so that planning starts at once.
"""
