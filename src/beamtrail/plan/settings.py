"""What a plan is asked to achieve."""

from dataclasses import dataclass, fields
from typing import Any

from beamtrail.errors import BeamtrailError, check_choice, check_count, check_number
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import MAX_LOSS_DB, Link
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.radio.sweeps import SweepQuality

CRITERIA = ("similarity", "snr_loss")
BEAMS = ("static", "carried")
STREETS = ("ordinary", "hard")
# Stored only when set, so that version 1 files and the ids of their checkpoints stay as they are.
_STORED_IF_SET = ("streets", "pilots", "pilot_error_db", "level_known", "handover_db", "region_db")
MAX_PILOTS = 16
PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "recommended": {"beams": "carried", "criterion": "snr_loss", "loss_db": 3.0, "epsilon": 0.075},
    "drive": {"beams": "carried", "criterion": "snr_loss", "loss_db": 3.0, "epsilon": 0.075, "pilots": 4},
}


@dataclass(frozen=True)
class Settings:
    """What a plan must achieve, and how good the radio's measurements are. The defaults are the paper's.

    Attributes:
        criterion: what violates a point: "similarity" or "snr_loss".
        gamma: γ: a similarity of at most this is a violation. Below L.
        loss_db: an SNR loss above this is a violation. Between 0 and 30 dB.
        epsilon: ε, the allowed probability of a violation.
        beams: "static" stores a sweep's paths as they are, and "carried" moves them by geometry.
        probes: stored beams that are tried at run time, 1 to 3.
        location_sigma: the standard deviation of a position, in m on each horizontal axis.
        budget: the most sweeps a route. The plan is then that of least risk, whatever ε is.
        angle_error_deg: the standard deviation of each angle in a sweep.
        gain_error_db: the standard deviation of each gain in a sweep.
        floor_snr_db: a sweep misses paths of lower SNR.
        delays: whether sweeps give delays.
        codebook: the beams that the radio can form: from `read_codebook`, or the oversampling of a DFT
            codebook. None steers anywhere.
        streets: "ordinary", or "hard" where clutter hides the BS from a fifth of a route or more.
        pilots: the most pilots a point, up to 16. With any, the route is planned in one drive.
        pilot_error_db: the standard deviation of a pilot's reading.
        level_known: False if a drive's readings are dB from an unknown level, and not SNR.
        handover_db: the price of a handover. The plan changes BS only where that saves more loss than
            this, in dB summed over the metres of the route.
        region_db: the expected loss that a point may add by sharing a neighbour's beams. More gives fewer
            regions. None leaves it to the planner, which allows about 0.1 dB; 0.5 gives about half as many.
    """

    criterion: str = "similarity"
    gamma: float = 0.2
    loss_db: float = 3.0
    epsilon: float = 0.1
    beams: str = "static"
    probes: int = 3
    location_sigma: float = 0.0
    budget: int | None = None
    angle_error_deg: float = 0.0
    gain_error_db: float = 0.0
    floor_snr_db: float | None = None
    delays: bool = True
    codebook: int | Codebook | None = None
    streets: str = "ordinary"
    pilots: int = 0
    pilot_error_db: float = 1.0
    level_known: bool = True
    handover_db: float = 3.0
    region_db: float | None = None

    def __post_init__(self) -> None:
        check_choice("criterion", self.criterion, CRITERIA)
        check_choice("beams", self.beams, BEAMS)
        check_choice("streets", self.streets, STREETS)
        check_number("gamma", self.gamma, 0)
        check_number("loss_db", self.loss_db)
        if not 0 < self.loss_db < MAX_LOSS_DB:
            raise BeamtrailError(f"loss_db={self.loss_db} must lie between 0 and 30, both excluded")
        check_number("epsilon", self.epsilon)
        if not 0 < self.epsilon < 1:
            raise BeamtrailError(f"epsilon={self.epsilon} must lie between 0 and 1, both excluded")
        check_count("probes", self.probes, 1, 3)
        check_number("location_sigma", self.location_sigma, 0, 50)
        if self.budget is not None:
            check_count("budget", self.budget, 1)
        if not isinstance(self.codebook, Codebook | None):
            check_count("codebook", self.codebook, 1, 16)
        check_count("pilots", self.pilots, 0, MAX_PILOTS)
        check_number("pilot_error_db", self.pilot_error_db, 0, 10)
        check_number("handover_db", self.handover_db, 0)
        if self.region_db is not None:
            check_number("region_db", self.region_db, 0, MAX_LOSS_DB)
        if not isinstance(self.level_known, bool):
            raise BeamtrailError(f"level_known={self.level_known} must be true or false")
        if self.drives and not self.carried:
            raise BeamtrailError(
                f"pilots={self.pilots} plans in one drive, which needs beams=carried; use preset=drive"
            )
        _ = self.quality  # checks its own fields

    @classmethod
    def preset(cls, name: str = "recommended", **overrides: Any) -> "Settings":
        """A preset's settings.

        Args:
            name: "paper", "recommended" or "drive".
            **overrides: fields to change.

        Examples:
            >>> Settings.preset("recommended", epsilon=0.05).beams
            'carried'
        """
        check_choice("preset", name, PRESETS)
        for key in overrides:
            check_choice("setting", key, [field.name for field in fields(cls)])
        return cls(**PRESETS[name] | overrides)

    @property
    def carried(self) -> bool:
        return self.beams == "carried"

    @property
    def drives(self) -> bool:
        """Whether the route is passed once, in order, with pilots between the sweeps."""
        return self.pilots > 0

    @property
    def pooled(self) -> bool:
        """Whether ε bounds the share of violated points alone, and not each point's risk too."""
        return self.streets == "hard" and self.carried

    @property
    def threshold(self) -> float:
        return self.gamma if self.criterion == "similarity" else self.loss_db

    @property
    def quality(self) -> SweepQuality:
        return SweepQuality(self.angle_error_deg, self.gain_error_db, self.floor_snr_db, self.delays)

    @property
    def measuring_suffices(self) -> bool:
        """Whether a measured point is certain not to be violated."""
        errors = self.location_sigma, self.angle_error_deg, self.gain_error_db, self.codebook
        exact = not any(errors) and self.floor_snr_db is None and not self.drives
        return exact and (self.criterion == "snr_loss" or self.gamma < 1)

    def violated(self, similarity: Floats, loss_db: Floats) -> Bools:
        """[...]; never in an outage, where the loss is NaN."""
        if self.criterion == "similarity":
            return (similarity <= self.gamma) & (loss_db >= 0)
        return loss_db > self.loss_db

    def codebook_for(self, link: Link) -> Codebook | None:
        return Codebook.dft(link, self.codebook) if isinstance(self.codebook, int) else self.codebook

    def to_json(self) -> dict[str, Any]:
        values = {
            field.name: getattr(self, field.name)
            for field in fields(self)
            if field.name not in _STORED_IF_SET or getattr(self, field.name) != field.default
        }
        if isinstance(self.codebook, Codebook):
            values["codebook"] = self.codebook.to_json()
        return {name: getattr(value, "item", lambda v=value: v)() for name, value in values.items()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Settings":
        if isinstance(stored.get("codebook"), dict):
            stored = stored | {"codebook": Codebook.from_json(stored["codebook"])}
        return cls(**stored)
