from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"


def test_it_runs_at_a_small_size(monkeypatch, capsys):
    nbformat, _ = pytest.importorskip("nbformat"), pytest.importorskip("pandas")
    import matplotlib.pyplot as plt

    monkeypatch.chdir(DOCS)
    cells = nbformat.read("research.ipynb", as_version=4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    assert "SIZE = 1.0" in code
    assert "from beamtrail" not in code  # public names alone
    namespace = {}
    exec(code.replace("SIZE = 1.0", "SIZE = 0.02"), namespace)
    plt.close("all")
    assert [row[0] for row in namespace["rows"]] == [4, 8]
    assert namespace["plan"].model["id"] == namespace["model"].identity["id"]
    assert "Fitting sklearn.ensemble.HistGradientBoostingClassifier" in capsys.readouterr().out
