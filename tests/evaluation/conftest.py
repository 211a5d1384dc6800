from dataclasses import replace

import pytest

from beamtrail.evaluation.lines.comparing import LineStudy
from beamtrail.evaluation.lines.days import read_days
from beamtrail.evaluation.report.outputs import write_outputs
from beamtrail.evaluation.runner.running import evaluate
from beamtrail.evaluation.runner.study import Study
from beamtrail.files import shipped
from beamtrail.io.traces.formats import load_routes
from beamtrail.models.model import Model
from beamtrail.plan.settings import PRESETS, Settings

ODD_NAMES = ("</script><script>window.hacked=1</script>", "=1+1", r"$\oops{$ 通り")


@pytest.fixture(scope="session")
def model():
    return Model.load()


@pytest.fixture(scope="session")
def street():
    return [route for route in load_routes(shipped("data/test/etoile-street.npz")) if len(route) == 30]


@pytest.fixture(scope="session")
def beside():
    return [route for route in load_routes(shipped("data/test/etoile-beside.npz")) if len(route) == 30]


@pytest.fixture(scope="session")
def study(model):
    """Small, and without variations."""
    training = load_routes(shipped("data/train/munich-street.npz"))[:60]
    training += [route[:20] for route in load_routes(shipped("data/train/munich-hard.npz"))[:12]]
    return Study({"paper": Settings()}, model, model.link, training, variations=False, examples=600)


@pytest.fixture(scope="session")
def hard():
    return load_routes(shipped("data/test/etoile-hard.npz"))


@pytest.fixture(scope="session")
def results(study, hard, beside):
    """Every trial, on two hard routes and three with awkward names."""
    odd = [
        replace(r, geometry=replace(r.geometry, name=n)) for r, n in zip(beside, ODD_NAMES, strict=False)
    ]
    presets = {name: Settings.preset(name) for name in PRESETS}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("beamtrail.evaluation.runner.selection.FEW_A_LAYOUT", 1)
        routes = [*odd, *(route[:30] for route in hard[:2])]
        maps = {route.name: route for route in routes[-2:]}
        return evaluate(routes, replace(study, presets=presets, variations=True, maps=maps))


@pytest.fixture(scope="session")
def on_lines(model):
    """Every rival on two short lines with three BSs, over three days."""
    lines = read_days(shipped("data/train/lines"))[:2]
    short = [[[route[40:60] for route in day] for day in days[:3]] for days in lines]
    return LineStudy.of(model, Settings.preset("drive"), model.link, {}, True, 0).compare("lines", short)


@pytest.fixture(scope="session")
def written(results, on_lines, tmp_path_factory):
    return write_outputs(results, tmp_path_factory.mktemp("evaluation"), [on_lines])
