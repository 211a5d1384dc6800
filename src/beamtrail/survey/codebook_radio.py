"""A radio that knows only its own beam numbers and powers, as `plan_drive` wants one."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.radios import checked_readings
from beamtrail.radio.angles import norm
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.levels import DBM, PowerUnit, Screen
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.directions import Spot
from beamtrail.radio.shapes import Floats
from beamtrail.survey.readings import Powers, Readings


class CodebookRadio:
    """A radio for `plan_drive`, which takes the link, the codebook and the unit from it.

    Args:
        geometry: the route and its BS.
        codebook: the radio's beams, from `read_codebook`, or the oversampling of a DFT codebook.
        link: its arrays and link budget.
        pilots: `pilots(point, pairs)` gives the power on each (BS number, UE number); NaN for a lost one,
            and -inf where nothing was heard.
        sweep: `sweep(point)` gives the powers of all beams, in a form that `Survey.tell` takes.
        power_unit: "dbm", "rsrp", "snr" for SNR in dB, or "db" for dB from an unknown but steady level.
        subcarrier_khz: for RSRP, the subcarrier spacing.
        bandwidth_mhz: for RSRP, the channel's width.
    """

    def __init__(
        self,
        geometry: Geometry,
        codebook: Codebook | int,
        link: Link,
        pilots: Callable[[int, list[tuple[int, int]]], ArrayLike],
        sweep: Callable[[int], Powers],
        power_unit: str = DBM,
        subcarrier_khz: float = PowerUnit.subcarrier_khz,
        bandwidth_mhz: float = PowerUnit.bandwidth_mhz,
    ) -> None:
        beams = codebook if isinstance(codebook, Codebook) else Codebook.dft(link, codebook)
        unit = PowerUnit(power_unit, subcarrier_khz, bandwidth_mhz)
        self._readings = Readings(beams, link, unit)
        self._screen = Screen(unit, self._readings.link)
        self._geometry = geometry
        self._facing = geometry.facing(self._readings.link)
        self._pilots = pilots
        self._sweep = sweep

    @property
    def tally(self) -> tuple[int, int]:
        """The pilots that were set aside so far, and the sweeps that named only their best few beams."""
        return self._screen.set_aside, self._readings.reports

    def describe(self, settings: Settings) -> tuple[Settings, Link]:
        """The settings, with all that this radio knows of itself, and its link."""
        return self._readings.for_drive(settings), self._readings.link

    def pilots(self, point: int, beams: Paths) -> Floats:
        """The readings [B] in dB on the entries that serve beams [B]."""
        bs, ue = self._readings.codebook.indices(beams, self._facing[point])
        powers = self._pilots(point, list(zip(bs.tolist(), ue.tolist(), strict=True)))
        place = f"radio.pilots at point {point}"
        distance_m = norm(self._geometry.points[point] - self._geometry.bs)
        return self._screen.snr_db(checked_readings(powers, len(bs), place), distance_m, place)

    def sweep(self, point: int) -> Paths:
        """The paths [L] that the sweep's powers show."""
        return self._readings.swept(self._sweep(point), Spot.on(self._geometry, point))
