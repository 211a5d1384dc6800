"""Write a large log, to time `beamtrail learn`: python scripts/large_log.py OUT.csv ROWS [BEAMS_A_REPORT]

Trams pass five BSs in both directions along 1 km with a bend, at 10 reports a second, with GPS errors.
One row in a million is broken.
"""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from beamtrail.io.maps.frame import MapFrame

REPORTS = 1000  # of a trip


def trip(number: int, readings: int) -> pa.Table:
    rng = np.random.default_rng(number)
    way = (-1) ** number
    along = np.arange(REPORTS)[::way] + rng.random()
    ground = (400 + 2 * way) * np.exp(1j * along / 400)
    fixes = ground + (rng.normal(0, 1.5, 2) + rng.normal(0, 0.5, (REPORTS, 2))) @ [1, 1j]
    aside = along % 200 - 100
    miss = np.arange(64) - (32 + 31 * aside / np.hypot(aside, 25))[:, None]
    level = -50 - 20 * np.log10(np.hypot(aside, 25))[:, None] - np.minimum(miss**2, 25)
    level += rng.normal(0, 1, level.shape)
    beams = np.argsort(-level, axis=1)[:, :readings]
    lat, lon = MapFrame(48.2, 11.4).to_lat_lon(np.column_stack([fixes.real, fixes.imag])).round(7).T
    each = {"time_s": 1.7e9 + 600 * number + np.arange(REPORTS) / 10, "lat": lat, "lon": lon}
    each["pci"] = 101 + along.astype(int) // 200
    columns = {name: np.repeat(values, readings) for name, values in each.items()}
    levels = np.take_along_axis(level, beams, axis=1).round()
    return pa.table(columns | {"bs_index": beams.ravel(), "rsrp_dbm": levels.ravel()})


def main(out: str, rows: str, readings: str = "4") -> None:
    trip_rows = REPORTS * int(readings)
    with Path(out).open("wb") as file:
        for number in range(int(rows) // trip_rows):
            csv.write_csv(trip(number, int(readings)), file, csv.WriteOptions(include_header=not number))
            if number * trip_rows % 1_000_000 == 0:
                file.write(b"1700000000,48.2\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
