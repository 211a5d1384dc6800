import gzip
import os
import re
import threading
import zipfile

import numpy as np
import openpyxl
import pytest

from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.io.tables import opening, read_table, reader, workbook

CLEAN = "name,x,gain_db\nrå 1,-1.5,-95.293\nb,1234.5,\n"


@pytest.fixture(params=["plain", "arrow", "tiny blocks"])
def read(request, tmp_path, monkeypatch):
    """Reads content in each of the ways that a larger file would take."""
    if request.param == "arrow":
        monkeypatch.setattr(reader, "ARROW_FROM_CHARS", 0)

    def run(content, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if request.param == "tiny blocks":
            monkeypatch.setattr(opening, "BLOCK_BYTES", max(path.stat().st_size - 9, 4))
        return read_table(path, ["name", "x"], ["gain_db"], **options)

    return run


def assert_clean(table):
    assert table.text("name") == ["rå 1", "b"]
    assert table.numbers("x").tolist() == [-1.5, 1234.5]
    np.testing.assert_array_equal(table.numbers("gain_db", blank=True), [-95.293, np.nan])


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": 'name,x,gain_db\nrå 1,"-1,5","-95,293"\nb,"1234,5",\n',
    "spaces": '# name   x  gain_db\n "rå 1" -1.5  -95.293\nb 1234.5 nan\n',
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN[:-1],
    "header case": CLEAN.replace("name,x,gain_db", " Name , X [m],Gain (dB)"),
    "title": "sep=,\nName and x of the drive; 2 rows\n\n" + CLEAN,
    "units row": CLEAN.replace("db\n", "db\n,m,dB\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "totals": CLEAN + "Total,1233,-95.293\n",
    "markdown fence": "```csv\n" + CLEAN + "```\n",
    "comment": CLEAN + "# the end\n",
    "two files in one": CLEAN.replace("\nb", "\n\ufeffname,x,gain_db\nb"),
    "other columns": 'note,gain_db,x,name\n"two\nlines, quoted",-95.293,-1.5,rå 1\n5" dish,,1234.5,b\n',
    "trailing separators": CLEAN.replace("3\n", "3,\n"),
    "unicode minus": CLEAN.replace("-", "−"),
    "stray spaces": CLEAN.replace(",", " , ").replace("rå 1", '"rå 1"'),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "continental thousands": "name;x;gain_db\nrå 1;-1,5;-95,293\nb;1.234,5;\n",
    "exponent": CLEAN.replace("1234.5", "+1.2345E3"),
    "decomposed accent": CLEAN.replace("å", "a\u030a"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_table_as_people_save_it_equals_the_clean_one(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Straße à Malmö", "cp1252"), ("Невский проспект", "cp1251"), ("渋谷センター街の通り", "cp932")],
)
def test_a_code_page_is_guessed_aloud_or_named(tmp_path, name, encoding):
    path = tmp_path / "t.csv"
    path.write_bytes(f"name;x\n{name};1,5\n".encode(encoding))
    with pytest.warns(BeamtrailWarning, match="encoding="):
        assert read_table(path, ["name", "x"]).text("name") == [name]
    assert read_table(path, ["name", "x"], encoding=encoding).text("name") == [name]


REFUSED = {
    "": "the file is empty",
    " \n\n": "the file is empty",
    "name,x\n": "no rows",
    "name,far\na,1\n": "line 1: no column x (other headings: far)",
    "name,x (px)\na,1\n": "the column 'x (px)' is in 'px', which beamtrail cannot convert",
    "name,x [s]\na,1\n": "is in 's', which beamtrail cannot convert to the m of x",
    "name,x\n-,dB\na,1\nb,2\nc,3\n": "line 2: 'dB' is no unit of x",
    b"MATLAB 5.0 MAT-file, Platform: posix\xff": "a MATLAB file, not a table",
    "name,x,X\na,1,2\n": "columns 2 and 3 are both named x",
    "name,x\na,1\n\nb,oops\n": "line 4, column x: 'oops' is not a number",
    "name,x\na,NaN\n": "line 2, column x: 'NaN' is not a number",
    "name,x\na,\n": "an empty cell is not a number",
    "name,x\na,1e999\n": "is not a finite number",
    "name,x\na,1_0\n": "is not a number",
    "name,x\na,10²\n": "is not a number",
    "name,x\na,1,5\n": "line 2: 3 cells, but the header has 2",
    "name,x,gain_db\na,1,2\nb,1": "line 3: 2 cells, but the header has 3; is the file cut off?",
    'name,x\na,1.5\nb,"1,234"\n': "line 3, column x: '1,234' is ambiguous",
    "name;x\na;1,5\nb;2,5\nc;1.234\n": "line 4, column x: '1.234' is ambiguous",
    'name,x,note\na,1,"open\nb,2,\n': "line 2: a quote is not closed",
    "name,x\na,1\nb\0,2\n": "line 3: a NUL byte",
    b"\xef\xbb\xbfname,x\na,1\n\xff,2\n": "not valid utf-8",
    b"\xd0\xcf\x11\xe0 an old workbook": "save it as .xlsx or CSV",
    b"PK\x03\x04 not a workbook": "not an .xlsx workbook",
    gzip.compress(CLEAN.encode(), mtime=0)[:-12]: "cut off",
}


@pytest.mark.parametrize(("content", "cause"), REFUSED.items(), ids=range(len(REFUSED)))
def test_what_is_unclear_is_refused_with_its_place(read, content, cause):
    with pytest.raises(BeamtrailError, match=r"t\.csv.*" + re.escape(cause)):
        read(content).numbers("x")


def test_columns_maps_other_headings(read):
    assert_clean(read(CLEAN.replace("name,x", "x,Öst"), columns={"name": "x", "x": "öst"}))
    with pytest.raises(BeamtrailError, match="no column 'Power'"):
        read(CLEAN, columns={"gain_db": "Power"})
    with pytest.raises(BeamtrailError, match="'Power' is not a column that beamtrail reads"):
        read(CLEAN, columns={"Power": "gain_db"})


def test_whole_numbers(read):
    assert read("name,x\na,3.0\nb,1e2\n").integers("x").tolist() == [3, 100]
    with pytest.raises(BeamtrailError, match=r"line 3, column x: '2\.5' is not a whole"):
        read("name,x\na,3\nb,2.5\n").integers("x")


def test_a_pipe_is_read_in_one_pass(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[CLEAN.encode()])
    writer.start()
    assert_clean(read_table(pipe, ["name", "x"], ["gain_db"]))
    writer.join()


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


ROWS = [["Drive 4"], [], ["Name", "X", "gain_db"], ["rå 1", "-1,5", -95.293], [], ["b", 1234.5]]


def test_a_workbook_gives_the_sheet_with_the_columns(tmp_path):
    path = save_workbook(tmp_path / "t.xlsx", notes=[["name"], ["me"]], data=ROWS)
    table = read_table(path, ["name", "x"], ["gain_db"])
    assert_clean(table)
    assert table.lines.tolist() == [4, 6]
    with pytest.raises(BeamtrailError, match="the sheets 'one', 'two' all have the columns"):
        read_table(save_workbook(path, one=ROWS, two=ROWS), ["name", "x"])


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("<a>" * (workbook.MAX_XML_DEPTH + 1), "nested deeper than the limit"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "declares entities"),
        (" " * (opening.ALWAYS_UNPACKED_BYTES + 1), "times its size"),
    ],
    ids=["depth", "entities", "size"],
)
def test_a_workbook_past_the_limits_is_refused(tmp_path, sheet, cause):
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", sheet)
    with pytest.raises(BeamtrailError, match=cause):
        read_table(tmp_path / "t.xlsx", ["x"])


def test_text_past_the_limits_is_refused(tmp_path):
    path = tmp_path / "t.csv"
    with path.open("wb") as sparse:
        sparse.truncate(opening.MAX_BYTES + 1)
    with pytest.raises(BeamtrailError, match="larger than the limit of 2,048 MiB"):
        read_table(path, ["x"])
    path.write_bytes(gzip.compress(b"x\n" + b"1" * opening.ALWAYS_UNPACKED_BYTES))
    with pytest.raises(BeamtrailError, match="times its size"):
        read_table(path, ["x"])
    # Only its last part declares a size.
    path.write_bytes(
        gzip.compress(b"x\n1" + b"\n" * 2 * opening.ALWAYS_UNPACKED_BYTES) + gzip.compress(b"1")
    )
    with pytest.raises(BeamtrailError, match="times its size"):
        read_table(path, ["x"])
    path.write_text("x\n" + "1" * 2_000_000)
    with pytest.raises(BeamtrailError, match="line 2: longer than the limit"):
        read_table(path, ["x"])


def test_with_on_bad_row_a_bad_row_costs_no_other(tmp_path):
    (tmp_path / "t.csv").write_text('x,rsrp\n1,-80\n2,-81,9\n"3,-82\n4,oops\n5,127\n6,-83\n7')
    faults = []
    blocks = reader.iter_table(tmp_path / "t.csv", ["x", "rsrp_dbm"], on_bad_row=faults.append)
    found = np.concatenate([np.c_[block.numbers("x"), block.levels("rsrp_dbm")] for block in blocks])
    np.testing.assert_array_equal(found, [[1, -80], [4, np.nan], [5, np.nan], [6, -83]])
    assert sorted(int(re.search(r"line (\d)", str(fault))[1]) for fault in faults) == [3, 4, 5, 6, 8]
