"""The sample cases of lines and look-up, through `partition` and `lookup`."""

import csv
from itertools import pairwise

import pytest

from beamtrail import load_plan, score
from beamtrail.files import shipped

BEAMS_64 = f"codebook={shipped('data/beams-64.csv')}"


@pytest.fixture
def case(cli, samples):
    def run(name, *options, lookup=()):
        """The plan's score, the rows of the best beams, and what look-up warned of."""
        traces = samples / "cases" / name / "t.csv"
        status, _, err = cli("partition", f"routes={traces}", "preset=recommended", "draw=0", *options)
        assert status == 0, err
        rows = []
        if (positions := traces.with_name("p.csv")).exists():
            status, out, err = cli("lookup", f"positions={positions}", *lookup)
            assert status == 0, err
            header = out.splitlines()[0].split(",")
            assert len(set(header)) == len(header)
            rows = [row for row in csv.DictReader(out.splitlines()) if row["rank"] == "1"]
        return score("plan.json", traces), rows, err

    return run


def test_a_hidden_bs_does_not_serve_though_it_is_nearer(case):
    found, _, _ = case("nearest-bs")
    assert found.routes[0].served.all()
    assert found.routes[0].loss_db.max() < 3
    assert [row["bs"] for row in found.table() if row["best_bs"] == "A" and row["first"] >= 17][:1] == ["A"]


def test_a_stop_at_the_cell_edge_brings_at_most_one_handover(case):
    _, rows, _ = case("cell-edge")
    assert len(rows) == 300
    assert sum(before["bs"] != after["bs"] for before, after in pairwise(rows)) <= 1


def test_one_mast_has_one_facing(case):
    _, (short, long), _ = case("facing-per-route", BEAMS_64)
    assert short["bs_index"] == long["bs_index"]
    assert len({route.base_stations for route in load_plan("plan.json").routes}) == 1


def test_fixes_against_the_route_get_the_opposite_panel_and_a_warning(case):
    found, rows, err = case("reverse-direction", BEAMS_64, "ue_element=tr38901", "ue_panels=4")
    panel_of = found.plan.settings.codebook.ue_panel
    planned = found.plan.routes[0].regions[int(rows[-1]["region"])].beams[0].ue_index
    assert (panel_of[int(rows[-1]["ue_index"])] - panel_of[planned]) % 4 == 2
    assert "against the direction" in err


@pytest.mark.parametrize("options", [["codebook=1"], ["codebook=1", "downtilt_deg=0.01"], [BEAMS_64]])
def test_a_codebook_in_free_space_loses_nothing_and_needs_few_sweeps(case, options):
    found, _, _ = case("codebook-in-free-space", *options)
    assert found.loss_db < 0.05 and found.violated == 0 and found.stated_risk < 0.075
    assert len(found.plan.routes[0].measured) <= 2


def test_a_kept_number_stays_a_number(case):
    _, (row,), _ = case("keep-apostrophe", "codebook=2", lookup=["keep=[bs_index,rsrp_dbm]"])
    assert (row["rsrp_dbm"], row["given_bs_index"]) == ("-80.2", "5")
