"""The README's and the docs' examples run: each `python` block, and each line of each `sh` block."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import beamtrail
from beamtrail.cli.main import COMMANDS
from beamtrail.cli.options import Command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if language in languages]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python", "sh")], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    namespace = {"__name__": "example"}
    for language, code in blocks(page, "python", "sh"):
        if language == "python":
            exec(code, namespace)
        else:
            done = subprocess.run(["bash", "-e", "-c", code], capture_output=True, text=True, check=False)
            assert done.returncode == 0, f"{code}\n{done.stderr}"


@each_page
def test_commands_too_slow_to_run_use_real_options(page):
    for _, code in blocks(page, "bash", "sh"):
        for name, rest in re.findall(
            r"^(?:beamtrail|python) (\w+)(?:\.py)?( .*)?$", code.replace("\\\n", ""), re.MULTILINE
        ):
            if name in COMMANDS:
                assert set(re.findall(r" (\w+)(?:\.\w+)*=", rest.split(" #")[0])) <= set(
                    Command.load(name).options
                ), rest


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_api_page_lists_every_public_name_and_option():
    words = set(re.findall(r"\w+", (ROOT / "docs/api.md").read_text(encoding="utf-8")))
    assert all(getattr(beamtrail, name) for name in beamtrail.__all__)
    assert set(beamtrail.__all__) <= words
    assert {option for name in COMMANDS for option in Command.load(name).options} <= words
