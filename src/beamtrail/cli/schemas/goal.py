"""The goal options, which several commands share."""

from dataclasses import dataclass

from beamtrail.cli.schemas.fields import option, source


@dataclass
class GoalOptions:
    """What a plan must achieve, and with which radios."""

    preset: str | None = option(
        None,
        "paper (the default): static beams and the similarity criterion; recommended: carried beams, the "
        "SNR criterion and epsilon 0.075; drive: one pass with 4 pilots a point, and epsilon 0.075. "
        "Other options override it",
    )
    criterion: str | None = option(
        None, "what violates a point: similarity (at most gamma; the default) or snr_loss (above loss_db)"
    )
    gamma: float | None = option(None, "similarity threshold (default 0.2)")
    loss_db: float | None = option(None, "SNR loss threshold in dB (default 3)")
    epsilon: float | None = option(
        None, "allowed probability of a violation (default 0.1, or the preset's)"
    )
    beams: str | None = option(
        None,
        "static (the default): a region stores its reference's paths; carried: geometry moves them to the"
        " region",
    )
    streets: str | None = option(
        None,
        "ordinary (the default), or hard: vehicles, kiosks and trees hide the BS from a fifth of a route "
        "or more",
    )
    probes: int | None = option(None, "beams tried at run time, 1 to 3 (default 3)")
    location_sigma: float | None = option(
        None, "location error in metres on each axis (default 0; 2.04 is typical of GPS)"
    )
    angle_error_deg: float | None = option(
        None, "standard deviation of each angle in a sweep; added to traced paths (default 0)"
    )
    gain_error_db: float | None = option(
        None, "standard deviation of each gain in a sweep; added to traced paths (default 0)"
    )
    floor_snr_db: float | None = option(None, "a sweep misses paths of lower SNR (default: none)")
    delays: bool | None = option(
        None, "whether sweeps give delays (default: true, where the data has them)"
    )
    pilots: int | None = option(
        None, "most pilots a point in one drive, up to 16 (default 4 with preset=drive)"
    )
    pilot_error_db: float | None = option(
        None, "standard deviation of a pilot's reading; added to traced paths (default 1)"
    )
    handover_db: float | None = option(
        None, "the price of a handover: the loss that it must save, in dB summed over metres (default 3)"
    )
    region_db: float | None = option(
        None, "expected loss that a point may add by sharing beams; more gives fewer regions (about 0.1)"
    )
    codebook: str | None = source(
        None,
        "the beams that the radio can form: the oversampling of a DFT codebook (1, 2, ...), a table of "
        "angles, measured patterns or weights, a folder of patterns, or a matrix in .mat or .npy",
    )
    weights: str = option(
        "steering",
        "a codebook's weights are steering vectors, or applied: what an array multiplies its signal by, "
        "which is their conjugate",
    )
    bs_array: str | None = option(None, "BS elements, across by up (default: the checkpoint's, 8x8)")
    ue_array: str | None = option(None, "terminal elements (default: the checkpoint's, 2x2)")
    bs_element: str | None = option(None, "isotropic (the default), or tr38901: 3GPP's 8 dBi element")
    ue_element: str | None = option(None, "the same for the terminal")
    downtilt_deg: float | None = option(None, "how far the BS leans below the horizon (default 0)")
    ue_panels: int | None = option(
        None, "panels of the terminal, evenly spaced in azimuth; needs ue_element=tr38901 (default 1)"
    )
    paths: int | None = option(None, "paths in a skeleton, L (default: the checkpoint's, 3)")
    frequency_ghz: float | None = option(
        None, "carrier frequency (default: the routes' own, else the checkpoint's, 28)"
    )
    power_dbm: float | None = option(None, "transmit power (default 10)")
    noise_dbm: float | None = option(None, "noise power (default -94)")
