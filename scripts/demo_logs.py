"""Simulate the logs in data/logs on a shipped line in Paris: python scripts/demo_logs.py"""

import gzip
from datetime import UTC, datetime, timedelta

from beamtrail import Link, load_routes, read_codebook
from beamtrail.evaluation.simulated.logs import Logger, with_kiosk
from beamtrail.files import shipped, write_atomically
from beamtrail.radio.levels import PowerUnit
from beamtrail.radio.route import by_name

START = datetime(2025, 3, 3, 7, tzinfo=UTC)
WEEKS = {"week-1": range(14), "week-2": range(14, 22)}  # two trips a day


def main() -> None:
    days = [by_name(load_routes(file))[0] for file in sorted(shipped("data/test/lines").glob("day-*"))]
    logger = Logger(read_codebook(shipped("data/beams-64.csv"), Link()), Link(), gps_sigma_m=1.0)
    zero_db = round(PowerUnit("rsrp").zero_db(Link()) or 0)
    for (week, numbers), streets in zip(WEEKS.items(), (days, with_kiosk(days)), strict=True):
        rows = ["time,x,y,bs,bs_index,rsrp_dbm"]
        for number in numbers:
            trip = logger.trip(streets[number % len(days)], number)
            for report, (x, y) in enumerate(trip.position):
                time = START + timedelta(hours=11 * number, seconds=round(trip.time_s[report], 1))
                for reading in range(*trip.first[report : report + 2]):
                    beam = trip.beams[trip.beam[reading]]
                    stamp = f"{time:%Y-%m-%dT%H:%M:%S.%f}"[:-5]
                    rows.append(
                        f"{stamp},{x:.1f},{y:.1f},{beam.cell},{beam.bs_index},"
                        f"{trip.level_db[reading] + zero_db:.0f}"
                    )
        write_atomically(
            shipped(f"data/logs/{week}.csv.gz"), gzip.compress("\n".join([*rows, ""]).encode(), mtime=0)
        )


if __name__ == "__main__":
    main()
