"""What a line's earlier trips say of each row: a summary of fixed size, however many trips there were."""

from dataclasses import dataclass

from beamtrail.radio.shapes import Bools, Floats

TRIPS_REMEMBERED = 32  # older trips count only through the paths that later ones went on hearing

# Each statistic is a mean over trips and over the rows nearby. Levels are in tens of dB over free space.
BEAM_STATISTICS = (
    "trials here",
    "level here",
    "lead here",
    "highest level here",
    "trials nearby",
    "level nearby",
    "spread of its level nearby",
    "lead nearby",
    "recent trials nearby",
    "recent level nearby",
    "recent lead nearby",
    "trials on bad days nearby",
    "level on bad days nearby",
    "lead on bad days nearby",
    "trials further off",
    "level further off",
    "lead further off",
    "trials on bad days further off",
    "lead on bad days further off",
    "level when it was found",
)
PLACE_STATISTICS = (
    "trips",
    "readings nearby",
    "best level nearby",
    "spread of the best level nearby",
    "recent best level nearby",
    "spread of the recent best level nearby",
    "share of bad days nearby",
    "recent share of bad days nearby",
    "best level of any BS nearby",
    "share of days on which this BS led nearby",
    "sweeps nearby",
    "best level of the sweeps nearby",
    "best level further off",
    "share of bad days further off",
    "share of days on which this BS led further off",
    "sweeps further off",
    "best level of the sweeps further off",
)
LEVEL_SHIFT_DB = 15.0  # added to a level, so that the 0 of a beam that was never tried lies mid-way


@dataclass(frozen=True, eq=False)
class History:
    """For N rows and the C candidates that need no sweep today: direct path, remembered paths, guesses."""

    of_beams: Floats  # [N, C, len(BEAM_STATISTICS)]
    of_places: Floats  # [N, len(PLACE_STATISTICS)]
    usual_db: Floats  # [N, C] each beam's usual level over free space; NaN if it is unknown
    usual_best_db: Floats  # [N] the same of the best beam
    always_clear: Bools  # [N] where several trips have all found the BS in sight, for some metres around
