"""The beams that are worth a thought at a point.

In the order of their slots: the direct path, the *tracks* (paths of some sweeps, carried here), the
*proposals* of a prior or of a line's earlier trips, and *guesses*. Guesses cover the horizon, so that
spare pilots can notice a strong path that no sweep has seen.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from beamtrail.planning.drive.batch import TRACKED, Batch
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.motion import Motion
from beamtrail.radio.angles import norm
from beamtrail.radio.ground import heading, in_space, on_ground
from beamtrail.radio.link import Facing
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

NO_SWEEP = -1
CARRY_M = 80.0  # furthest that a path is carried
GUESSES = 28
DETOUR_M = 20.0  # of a typical reflection, which makes it flatter than the direct path


@dataclass(frozen=True, eq=False)
class Fan:
    """Where the guesses [GUESSES] point on each array: at `u`, plus a share of the direct path's u."""

    bs_u: Floats
    bs_share: Floats
    ue_u: Floats
    ue_share: Floats
    side: Floats  # 1 to arrive on the terminal's side that the direct path does, and -1 on the other

    @classmethod
    def of(cls, *rows: dict[str, Any]) -> "Fan":
        """From rows of guesses that differ only in `bs_u`."""
        usual = {"bs_share": 0, "ue_u": 0, "ue_share": 0, "side": 1}
        columns = {
            name: np.concatenate([np.broadcast_to((usual | row)[name], len(row["bs_u"])) for row in rows])
            for name in ("bs_u", *usual)
        }
        return cls(**{name: values.astype(np.float32) for name, values in columns.items()})


# Streets guide paths, so most arrive along the route: at u = ±1, which is one beam of an ideal array.
ONE_PANEL = Fan.of(
    {"bs_u": np.arange(12) / 6 - 1, "ue_u": 0.99},
    {"bs_u": np.arange(8) / 4 - 7 / 8, "ue_u": 0.42},
    {"bs_u": np.arange(8) / 4 - 1, "ue_u": -0.42},
)
# Directive elements hear little far from boresight, and most reflections reach the other panel.
PANELS = Fan.of(
    {"bs_u": np.linspace(-0.7, 0.7, 9), "bs_share": 0.7, "ue_share": 0.75, "side": -1},
    {"bs_u": [-0.65, -0.4, -0.18, 0.18, 0.4, 0.65], "bs_share": 0.7, "ue_share": 0.75},
    {"bs_u": np.linspace(-0.6, 0.6, 7), "bs_share": 0.7, "ue_u": 1, "ue_share": 1},
    {"bs_u": np.linspace(-0.55, 0.55, 6), "bs_share": 0.7, "ue_u": 1, "ue_share": 1, "side": -1},
)


@dataclass(frozen=True, eq=False)
class Candidates:
    """C candidates at each of R rows, T of them tracks."""

    rows: Ints  # [R]
    paths: Paths  # [R, C] with a gain of 1; empty slots have none
    beams: Paths  # [R, C] as the radio forms them
    cosines: Floats  # [4 or more, R, C] of the paths, from `Facing.cosines`
    antenna: Floats  # [R, C] linear gain of each beam on its own path, as a share of N_BS N_UE
    share: Floats  # [R, C, C] power of the second's path on the first's beam, over that on its own
    expected_db: (
        Floats  # [R, C] over free space, as its sweep, the prior or earlier trips have it; else NaN
    )
    expected_best_db: Floats  # [R] the same of the best beam, without this trip's sweeps
    earlier_risk: Floats  # [R] that an earlier plan stated, unless it is refuted; else NaN
    swept_at: Ints  # [R, T] the row of each track's sweep, or NO_SWEEP
    motion: Motion  # [R, T]

    @classmethod
    def at(cls, batch: Batch, log: TripLog, rows: Ints, sweeps: Ints) -> "Candidates":
        """With tracks from the sweeps [R, S] that the log holds at those rows."""
        facing, free_db = batch.facing[rows], batch.free_db[rows, None]
        near = (sweeps != NO_SWEEP) & (np.abs(batch.along[sweeps] - batch.along[rows, None]) <= CARRY_M)
        swept_at = np.repeat(np.where(near, sweeps, NO_SWEEP), TRACKED, axis=1)
        motion = log.motion[sweeps].reshape(len(rows), -1)
        tracks = motion.carry(batch.position[rows, None])
        gain = tracks.gain * (swept_at != NO_SWEEP)
        parts = [batch.direct[rows], Paths(gain, tracks.aod, tracks.aoa, tracks.delay_ns)]
        parts += [prior.paths] if (prior := batch.proposed(rows)) else []
        joined = Paths.join([*parts, guesses(batch, rows, facing)], axis=-1)
        paths = Paths(joined.valid.astype(np.float32), joined.aod, joined.aoa, joined.delay_ns)
        beams, cosines = batch.formed(paths, rows), facing.cosines(paths)
        aimed = cosines if beams is paths else facing.cosines(beams)
        caught = facing.gain(aimed[..., None], cosines[..., None, :])
        antenna = np.maximum(np.diagonal(caught, axis1=1, axis2=2), 1e-6)
        share = (caught / antenna[:, None]).clip(1e-6, 1) * (paths.gain[:, None] * paths.gain[..., None])

        count = gain.shape[1]
        expected = np.full_like(antenna, np.nan)
        received = np.where(gain > 0, gain * antenna[:, 1 : 1 + count], np.nan)
        expected[:, 1 : 1 + count] = batch.link.budget_db + 10 * np.log10(received) - free_db
        if prior:
            expected[:, 1 + count : -GUESSES] = prior.snr_db - free_db
        expected_best = np.fmax.reduce(expected[:, 1 + count :], axis=1)
        if batch.history:
            usual_db = batch.history.usual_db[rows]
            expected[:, 0] = usual_db[:, 0]
            expected[:, 1 + count :] = usual_db[:, 1:]
            expected_best = batch.history.usual_best_db[rows]
        risk = prior.risk if prior else np.full(len(rows), np.nan, dtype=np.float32)
        return cls(
            rows, paths, beams, cosines, antenna, share, expected, expected_best, risk, swept_at, motion
        )

    def __getitem__(self, which: slice) -> "Candidates":
        parts = {name: values[which] for name, values in vars(self).items() if name != "cosines"}
        return Candidates(cosines=self.cosines[:, which], **parts)

    @property
    def valid(self) -> Bools:
        return self.paths.valid

    @property
    def tracks(self) -> slice:
        return slice(1, 1 + self.swept_at.shape[1])

    @property
    def proposals(self) -> slice:
        return slice(self.tracks.stop, self.guesses.start)

    @property
    def guesses(self) -> slice:
        return slice(self.paths.slots - GUESSES, self.paths.slots)

    @property
    def ceiling_db(self) -> Floats:
        """[R] the most that any path can give over free space: it may meet more of the antennas' gain."""
        return 10 * np.log10(self.antenna.max(axis=1) / self.antenna[:, 0])

    def caught_by(self, beams: Paths, facing: Facing) -> Floats:
        """[R, B, C] like `share`, for any beams [R, B]."""
        caught = facing.gain(facing.cosines(beams)[..., None], self.cosines[..., None, :])
        return np.minimum(caught * (self.paths.gain / self.antenna)[:, None], 1) * beams.valid[..., None]


def guesses(batch: Batch, rows: Ints, facing: Facing) -> Paths:
    """[R, GUESSES]. Ground directions are complex numbers; on a panel, the imaginary part is u."""
    direct, fan = batch.direct[rows], PANELS if batch.link.ue_panels > 1 else ONE_PANEL
    bs, ue = (np.exp(1j * np.radians(az))[:, None] for az in (facing.bs_az_deg, facing.ue_az_deg))
    leaving, arriving = (
        heading(on_ground(direct.aod)) * bs.conj(),
        heading(on_ground(direct.aoa)) * ue.conj(),
    )
    bs_u = (fan.bs_u + fan.bs_share * leaving.imag + 1) % 2 - 1
    ue_u = (fan.ue_u + fan.ue_share * arriving.imag + 1) % 2 - 1
    departure = bs * (np.sqrt(1 - bs_u**2) + 1j * bs_u)
    arrival = ue * (fan.side * np.copysign(np.sqrt(1 - ue_u**2), arriving.real) + 1j * ue_u)
    position = batch.position[rows]
    slope = np.repeat((position[:, 2] / (norm(position) + DETOUR_M))[:, None], GUESSES, axis=1)
    gain = np.ones_like(slope)
    return Paths(gain, in_space(departure, slope), in_space(arrival, -slope), gain * np.nan).astype(
        np.float32
    )
