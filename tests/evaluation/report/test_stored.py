"""tests/stored/evaluation-v1 and -v2 hold rows of runs of two releases. They are never remade."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from beamtrail import BeamtrailError, load_evaluation

V1 = Path(__file__).parents[2] / "stored/evaluation-v1"
V2 = V1.with_name("evaluation-v2")


def rows(name, folder=V1):
    with (folder / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_version_1_opens_whole_with_todays_meanings():
    found = load_evaluation(V1)
    assert found.run == json.loads((V1 / "results.json").read_text())
    for number, row in enumerate(rows("results.csv")):
        new = {name: column[number] for name, column in found.routes.items()}
        assert new["sweeps"] == (15 if row["method"] == "lookup_table" else float(row["sweeps"]))
        assert np.isnan(new["stated_risk"]) and np.isnan(new["top1_1db"]) == ("codebook" in row["setting"])
        for name, cell in list(row.items())[4:]:
            moved = "visits" if name == "sweeps" else f"{name}_unquantised"
            kept = new[moved] if moved in new and not np.isnan(new[moved]) else new[name]
            assert kept == pytest.approx(float(cell or "nan"), nan_ok=True), name
    assert "paths_by_strength" in found.routes["method"]


def test_the_summary_of_version_1_is_migrated():
    summary = load_evaluation(V1 / "results.json").summary
    keys = zip(summary["method"], summary["setting"], summary["measure"], strict=True)
    value = dict(zip(keys, summary["value"], strict=True))
    assert [value["lookup_table", "recommended", name] for name in ("sweeps", "visits")] == [15, 150]
    assert ("beamtrail", "recommended codebook=1", "top1_1db") not in value
    assert ("beamtrail", "recommended codebook=1", "top1_1db_unquantised") in value
    assert summary["value"][:-1].tolist() == [float(row["value"]) for row in rows("summary.csv")]


def test_version_2_opens_whole():
    found = load_evaluation(V2)
    assert found.run == json.loads((V2 / "results.json").read_text())
    for file, columns in (("results.csv", found.routes), ("summary.csv", found.summary)):
        for number, row in enumerate(rows(file, V2)):
            for name, cell in row.items():
                kept = columns[name][number]
                assert kept == cell or kept == pytest.approx(float(cell or "nan"), nan_ok=True), name


@pytest.mark.parametrize(("folder", "preset"), [(V1, "paper"), (V2, "drive")])
def test_todays_files_open_and_keep_every_released_key(results, written, folder, preset):
    old, new = load_evaluation(folder).run, load_evaluation(written.folder)
    assert new.run["version"] == 2 and old.keys() <= new.run.keys()
    assert old["tuned"][preset].keys() <= new.run["tuned"][preset].keys()
    assert set(new.routes["route"][new.routes["layout"] != "lines"]) == {
        route.name for route in results.routes
    }


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3}, "upgrade"),
        ({"format": "x"}, "lacks"),
        ({"presets": 1}, "damaged"),
        ({"version": "1"}, "version"),
    ],
)
def test_another_file_is_refused(tmp_path, change, cause):
    shutil.copytree(V1, tmp_path, dirs_exist_ok=True)
    (tmp_path / "results.json").write_text(json.dumps(load_evaluation(V1).run | change))
    with pytest.raises(BeamtrailError, match=cause):
        load_evaluation(tmp_path)


def test_a_total_added_in_a_spreadsheet_is_not_taken_for_a_route(tmp_path):
    shutil.copytree(V1, tmp_path, dirs_exist_ok=True)
    with (tmp_path / "results.csv").open("a") as file:
        file.write("Total" + "," * 43 + "\n")
    assert (
        load_evaluation(tmp_path).routes["route"].tolist() == load_evaluation(V1).routes["route"].tolist()
    )
