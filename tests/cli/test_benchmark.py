import math
import os
import re

from beamtrail.evaluation.benchmark.meters import process


def test_prints_figures_with_their_method(cli):
    status, out, _ = cli(
        "benchmark", "parts=[whole_process,long_route,field,drive,stations,line]", "routes=1"
    )
    assert status == 0
    assert "as a new process" in out
    assert 20 < float(re.search(r"peak memory +([\d.]+) MB", out)[1]) < 1000
    halved, full = (
        float(re.search(rf"up to {bound} m: recommended +([\d.]+)", out)[1]) for bound in (40, 80)
    )
    assert halved >= 2 and full >= 1
    assert "target" not in out and "ms a metre" in out and "After 10 trips of 10 m: resume" in out
    assert re.search(r"Along 0.0 km, 99th percentile +[\d.]+ ms", out)
    timings = re.findall(r" ([\d.,]+) (ms|s|µs|million/s)\b", out.partition("\nfield:")[2])
    assert {unit for _, unit in timings} == {"ms", "s", "µs", "million/s"}
    assert all(float(value.replace(",", "")) > 0 for value, _ in timings)


def test_it_runs_without_the_resource_module_as_on_windows(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['resource'] = None")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    seconds, peak = process(tmp_path, "-c", "import beamtrail.cli.benchmark")
    assert seconds > 0 and math.isnan(peak)


def test_an_unknown_part_is_refused(cli):
    assert "choose from planning" in cli("benchmark", "parts=speed")[2]
