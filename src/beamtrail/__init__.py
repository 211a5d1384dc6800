"""beamtrail"""
