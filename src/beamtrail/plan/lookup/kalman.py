"""Distance along a route and speed, from noisy measurements of the distance.

Three constant-velocity Kalman filters run side by side and are mixed by how well each predicts
(an interacting multiple model filter), so steady motion is averaged long and a stop is followed fast.
Plain floats, because for matrices this small a NumPy call costs more than the arithmetic.
"""

import math

# Each gait: its share of the time, the acceleration's spectral density in m²/s³, and the mean and
# the standard deviation of its speed in m/s when nothing is known yet. Only the last expects
# a terminal that goes against the route's direction.
GAITS = (
    (0.43, 0.003, 1.3, 0.45),  # walking
    (0.42, 0.3, 10.0, 4.5),  # driving
    (0.15, 6.0, 4.0, 7.0),  # braking, starting, turning round
)
GAIT_LASTS_S = 30.0

GaitState = tuple[float, float, float, float, float, float]  # weight, s, v, var s, cov, var v


class AlongTrackFilter:
    def __init__(self, along_m: float, variance: float) -> None:
        self._gaits: list[GaitState] = [(w, along_m, v, variance, 0.0, sd * sd) for w, _, v, sd in GAITS]
        self.along_m = along_m
        self.variance = variance

    def predict(self, dt: float) -> None:
        mean_s = mean_v = all_ss = all_sv = all_vv = 0.0
        for w, s, v, *_ in self._gaits:
            mean_s += w * s
            mean_v += w * v
        for w, s, v, ss, sv, vv in self._gaits:
            s -= mean_s
            v -= mean_v
            all_ss += w * (ss + s * s)
            all_sv += w * (sv + s * v)
            all_vv += w * (vv + v * v)
        change = 1 - math.exp(-dt / GAIT_LASTS_S)
        moved = []
        for (share, noise, _, _), (w, s, v, ss, sv, vv) in zip(GAITS, self._gaits, strict=True):
            weight = (1 - change) * w + change * share + 1e-12
            new = change * share / weight  # the part that comes from a change of gait
            old = 1 - new
            ds = mean_s - s
            dv = mean_v - v
            ss = old * (ss + new * ds * ds) + new * all_ss
            sv = old * (sv + new * ds * dv) + new * all_sv
            vv = old * (vv + new * dv * dv) + new * all_vv
            v += new * dv
            noise *= dt
            ss += dt * (2 * sv + dt * (vv + noise / 3))
            moved.append((weight, s + new * ds + v * dt, v, ss, sv + dt * (vv + noise / 2), vv + noise))
        self._gaits = moved
        self.along_m = mean_s + mean_v * dt
        self.variance = all_ss + dt * (2 * all_sv + dt * all_vv)

    def miss(self, along_m: float, variance: float) -> float:
        """The squared error of the gait that predicted best, in standard deviations."""
        return min([(along_m - gait[1]) ** 2 / (gait[3] + variance) for gait in self._gaits])

    def correct(self, along_m: float, variance: float) -> float:
        """Take a measurement in. Returns the log of its likelihood, up to a constant."""
        total = mean = 0.0
        corrected = []
        for w, s, v, ss, sv, vv in self._gaits:
            spread = ss + variance
            error = along_m - s
            w = w * math.exp(-error * error / (2 * spread)) / math.sqrt(spread) + 1e-200
            gain = ss / spread
            pull = sv / spread
            s += gain * error
            total += w
            mean += w * s
            corrected.append((w, s, v + pull * error, ss - gain * ss, sv - gain * sv, vv - pull * sv))
        self._gaits = [(w / total, s, v, ss, sv, vv) for w, s, v, ss, sv, vv in corrected]
        self.along_m = mean / total
        return math.log(total)
