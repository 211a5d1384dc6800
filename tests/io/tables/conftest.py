import pytest

from beamtrail.io.tables import read_table


@pytest.fixture
def table(tmp_path):
    """Reads text as a table with these optional columns."""

    def read(text, names, **options):
        (tmp_path / "t.csv").write_text(text)
        return read_table(tmp_path / "t.csv", (), names, **options)

    return read
