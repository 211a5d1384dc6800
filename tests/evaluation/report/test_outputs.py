import csv
import json
import shutil

import numpy as np
import pytest

from beamtrail.evaluation.runner.catalogue import TITLES
from beamtrail.evaluation.runner.trials import OURS

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_row_for_each_method_setting_and_route(results, written):
    rows = [row for row in read(written.folder / "results.csv") if row["layout"] != "lines"]
    keys = {(row["method"], row["setting"], row["route"]) for row in rows}
    assert len(keys) == len(rows) == sum(len(scores.routes) for scores in results.scores.values())
    assert {row["method"] for row in rows} == set(TITLES)
    assert {row["method"] for row in rows if row["bound"] == "1"} == {"clairvoyant", "sweep_everywhere"}
    assert "'=1+1" in {row["route"] for row in rows}


def test_the_summary_pools_the_routes(written):
    def chosen(name, **wanted):
        wanted |= {"setting": "paper", "layout": "hard"}
        return [row for row in read(written.folder / name) if wanted.items() <= row.items()]

    def pooled(method):
        rows = chosen("results.csv", method=method)
        served = [int(row["points"]) - int(row["outage_points"]) for row in rows]
        return np.average([float(row["gps_mean_loss_db"]) for row in rows], weights=served)

    (row,) = chosen("summary.csv", method="fixed", location="gps", sight="all", measure="mean_loss_db")
    assert float(row["low"]) <= float(row["value"]) == pytest.approx(pooled("fixed"), abs=1e-3)
    assert float(row["difference"]) == pytest.approx(pooled("fixed") - pooled(OURS), abs=1e-3)


def test_only_hard_routes_are_planned_as_hard_and_never_by_a_drive(written):
    found = {
        (r["setting"].split()[0], r["layout"], r["streets"]) for r in read(written.folder / "results.csv")
    }
    assert {row for row in found if row[2] == "hard"} == {
        (p, "hard", "hard") for p in ("paper", "recommended")
    }
    assert ("drive", "hard", "ordinary") in found


def test_the_headline_leads_with_hard_streets_and_draws_the_papers_baselines_with_intervals(written):
    series = next(chart for chart in written.charts if chart.name == "headline").series
    assert series[0].panel == "Hard streets" and {"Look-up table", "Fixed regions"} < {
        line.label for line in series
    }
    assert all(len(line.band) == len(line.x) and list(line.x) == sorted(line.x) for line in series)


def test_every_figure_comes_as_png_and_as_pdf_of_column_width_with_truetype(written):
    assert len(written.pictures) == 9
    for picture in written.pictures:
        assert (written.folder / f"{picture.name}.png").read_bytes().startswith(b"\x89PNG")
        pdf = (written.folder / f"{picture.name}.pdf").read_bytes()
        assert b"/MediaBox [ 0 0 252 " in pdf and b"/FontFile2" in pdf and b"/Type3" not in pdf


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with api.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=FLAGS)


@pytest.mark.parametrize("width", [1280, 360])
def test_the_report_in_a_browser(browser, results, written, width):
    page, trouble = browser.new_page(viewport={"width": width, "height": 740}, offline=True), []
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: trouble.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url)
    )
    page.goto((written.folder / "report.html").as_uri())

    stored = json.loads((written.folder / "results.json").read_text())
    assert page.locator("#verdict p").all_inner_texts() == stored["verdict"]
    assert page.locator("#verdict").bounding_box()["y"] < 200
    assert page.locator("#route option").all_text_contents() == [route.name for route in results.routes]
    page.select_option("#method", label="beamtrail, paper")
    for number in (0, 1, 4):
        page.select_option("#route", index=number)
        sweeps, regions, *_ = results.scores["paper", OURS].counts[number]
        assert page.inner_text("#about").startswith(f"{results.routes[number].name}: K = {sweeps};")
        drawn = [page.locator(part).count() for part in ("#map .point", "#map .sweep", "#snr .region")]
        assert drawn == [30, sweeps, regions]

    page.evaluate("document.querySelectorAll('details').forEach((part) => { part.open = true; })")
    assert page.evaluate("[...document.images].filter((image) => image.naturalWidth).length") == 9
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("window.hacked") is None and not trouble
