import gzip
import logging

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.io.logs.reader import read_log
from beamtrail.io.logs.trips import BeamName

HEADER = "time_s,x,y,bs_index,rsrp_dbm"


def rows(start_s=0.0, reports=12):
    """A drive east at 10 m/s, with two beams a report."""
    return [
        f"{start_s + step / 10:.1f},{step},5,{step // 3 + rank},{-80 - step - 5 * rank}"
        for step in range(reports)
        for rank in (0, 1)
    ]


def written(folder, lines, name="log.csv", header=HEADER):
    (folder / name).write_text("\n".join([header, *lines]) + "\n")
    return folder / name


def readings(trip):
    """(x, bs_index, level) of each, in order."""
    x = np.repeat(trip.position[:, 0], np.diff(trip.first)).round(6)
    return list(
        zip(
            x.tolist(),
            [trip.beams[beam].bs_index for beam in trip.beam],
            trip.level_db.tolist(),
            strict=True,
        )
    )


CLEAN = [(step, step // 3 + rank, -80 - step - 5 * rank) for step in range(12) for rank in (0, 1)]


def test_rows_of_one_time_are_one_report_and_a_gap_ends_a_trip(tmp_path):
    first, second = read_log(written(tmp_path, rows() + rows(60)))
    assert readings(first) == readings(second) == CLEAN
    assert (len(first), first.unit, second.time_s[0]) == (12, "rsrp_dbm", 60)


@pytest.mark.parametrize("order", [slice(None, None, -1), "shuffled", "by rank"])
def test_rows_are_put_in_the_order_of_time_aloud(tmp_path, caplog, order):
    lines = np.array(rows())
    orders = {"shuffled": np.random.default_rng(0).permutation(24), "by rank": np.r_[0:24:2, 1:24:2]}
    with caplog.at_level(logging.WARNING):
        (trip,) = read_log(written(tmp_path, lines[orders.get(str(order), order)]))
    assert readings(trip) == CLEAN
    assert "not in the order of their times" in caplog.text


def test_a_clock_that_starts_anew_begins_a_trip(tmp_path):
    assert [readings(trip) for trip in read_log(written(tmp_path, rows() * 3))] == [CLEAN] * 3


def test_terminals_are_told_apart_or_the_error_says_how(tmp_path):
    far = [
        line.replace(",5,", ",900,", 1) if line.split(",")[1] != "5" else line.replace(",5,5,", ",5,900,")
        for line in rows()
    ]
    lines = [
        f"{line},{name}"
        for pair in zip(rows(), far, strict=True)
        for line, name in zip(pair, "ab", strict=True)
    ]
    trips = read_log(written(tmp_path, lines, header=f"{HEADER},terminal"))
    assert [(trip.label, len(trip)) for trip in trips] == [("a", 12), ("b", 12)]
    with pytest.raises(BeamtrailError, match=r"columns\.terminal="):
        read_log(written(tmp_path, lines, header=f"{HEADER},wagon"))


def test_the_wide_form_of_a_drive_test_tool(tmp_path, caplog):
    tool = "5G KPI PCell RF"
    groups = [
        f"{tool} {who} {what}"
        for who in ("Serving", "Neighbor Top1")
        for what in ("PCI", "SSB Idx", "SS-RSRP [dBm]")
    ]
    header = ",".join(
        [
            "TIME_STAMP",
            "Lon",
            "Lat",
            *groups,
            f"{tool} Serving SS-RSRQ [dB]",
            "LTE KPI PCell Serving RSRP[dBm]",
        ]
    )
    lines = [
        "2025-03-04 10:00:00.000,11.40000,48.2,101,7,-85,202,3,-80,-11,-60",
        "2025-03-04 10:00:00.500,,,,8,-86,,,,-11,-60",
        "2025-03-04 10:00:01.000,11.40020,48.2,,8,-87,101,9,-95,-11,-60",
    ]
    with caplog.at_level(logging.WARNING):
        (trip,) = read_log(written(tmp_path, lines, header=header))
    named = [trip.beams[beam] for beam in trip.beam]
    assert named == [BeamName(*own) for own in [("202", 3), ("101", 7), ("101", 8), ("101", 8), ("101", 9)]]
    assert trip.level_db.tolist() == [-80, -85, -86, -87, -95]
    assert trip.position[1] == pytest.approx([48.2, 11.4001])
    assert trip.title == "2025-03-04 10:00:00"
    assert "SS-RSRQ" in caplog.text.partition("not used")[2]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("bs_index_1,rsrp_dbm_1,bs_index_2,rsrp_dbm_2", "4,-80,6,-90"),
        ("serving_beam,serving_rsrp,n1_beam,n1_rsrp", "4,-80,6,-90"),
        ("Beam,RSRP (dBm),Neighbour Beam,Neighbour RSRP (dBm)", "4,-80,6,-90"),
        ("rsrp_4,rsrp_5,rsrp_6", "-80,,-90"),
    ],
)
def test_beams_side_by_side(tmp_path, header, row):
    (trip,) = read_log(
        written(tmp_path, [f"{t},{t},0,{row}" for t in range(3)], header=f"time_s,x,y,{header}")
    )
    assert readings(trip) == [(x, *own) for x in range(3) for own in ((4, -80), (6, -90))]


@pytest.mark.parametrize(
    "bad",
    [
        "0.55,5,5",
        "0.55,5,5,2,oops",
        "noon,5,5,2,-90",
        ",5,5,2,-90",
        "0.55,5,5,2.5,-90",
        "0.55,5,5,2,127",
        '0.55,"5,5,2,-90',
    ],
)
def test_a_bad_row_is_named_and_costs_no_other(tmp_path, bad):
    lines = rows()
    with pytest.warns(BeamtrailWarning, match="line 14") as caught:
        (trip,) = read_log(written(tmp_path, [*lines[:12], bad, *lines[12:]]))
    assert len(caught) == 1
    assert [own[1:] for own in readings(trip)] == [own[1:] for own in CLEAN]


def test_spikes_and_held_fixes_are_mended(tmp_path):
    x = [step // 5 * 5 for step in range(31)]
    lines = [f"{step / 10},{x[step]},{400 * (step == 12)},1,-80" for step in range(31)]
    with pytest.warns(BeamtrailWarning, match="1 fixes lie far off"):
        (trip,) = read_log(written(tmp_path, lines))
    assert trip.position == pytest.approx(np.c_[np.arange(31), np.zeros(31)])


def test_a_clock_in_whole_seconds_keeps_its_reports_apart(tmp_path):
    lines = [f"{step // 4},{step},0,{rank},{-80 - rank}" for step in range(12) for rank in (0, 1)]
    (trip,) = read_log(written(tmp_path, lines))
    assert trip.time_s == pytest.approx(np.arange(12) / 4)


def test_a_folder_is_read_by_date_and_a_file_that_is_no_log_is_named(tmp_path):
    written(tmp_path, rows(1.7e9), "b.csv")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress("\n".join([HEADER, *rows(1.8e9)]).encode()))
    written(tmp_path, ["north,1,2"], "masts.csv", "name,x,y")
    with pytest.warns(BeamtrailWarning, match=r"masts\.csv: a log needs a time"):
        assert [trip.time_s[0] for trip in read_log(tmp_path)] == [1.7e9, 1.8e9]


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("time_s,x,y,rsrp_dbm", "{0},{0},0,-80", "columns.bs_index"),
        ("time_s,x,y,bs_index", "{0},{0},0,3", "a level"),
        ("time_s,bs_index,rsrp_dbm", "{0},3,-80", "positions"),
        (HEADER, "{0},11.4000{0},48.2,3,-80", "look like degrees"),
        ("time_s,x,y,bs_index,snr_db", "{0},{0},0,3,-85", "is not a level of snr_db"),
    ],
)
def test_what_is_no_log_is_refused_with_its_cause(tmp_path, header, row, cause):
    with pytest.raises(BeamtrailError, match=cause):
        read_log(written(tmp_path, [row.format(step) for step in range(5)], header=header))


@pytest.mark.parametrize(
    ("heading", "values", "cause"), [("Frequency (MHz)", (28000, 39000), "band"), ("port", "AB", "'port'")]
)
def test_readings_that_another_column_tells_apart_are_not_averaged(tmp_path, heading, values, cause):
    rows = [
        f"{t},{3 * t},0,1,{level},{value}"
        for t in range(6)
        for level, value in zip((-80, -100), values, strict=True)
    ]
    (tmp_path / "log.csv").write_text("\n".join([f"time_s,x,y,bs_index,rsrp_dbm,{heading}", *rows]))
    with pytest.warns(BeamtrailWarning, match=f"6 rows are left out.*{cause}"):
        (trip,) = read_log(tmp_path / "log.csv")
    assert trip.level_db.tolist() == [-80] * 6
