"""The examples and the notebooks run, and the links lead somewhere."""

import json
import re
import runpy
from pathlib import Path

import pytest

import cvxpy_qpal
from cvxpy_qpal.settings import Settings

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def short(path):
    return path.relative_to(ROOT).as_posix()


def read(path):
    return path.read_text(encoding="utf-8")


def examples(page):
    """Each Python block, padded so that a traceback gives its line in the page."""
    text = read(page)
    blocks = (block for block in FENCED.finditer(text) if block[1] == "python")
    return ["\n" * text.count("\n", 0, block.start(2)) + block[2] for block in blocks]


def run_in_turn(sources, path):
    names = {"__name__": "__main__"}
    for source in sources:
        exec(compile(source, str(path), "exec"), names)


def code_cells(notebook):
    return [cell for cell in json.loads(read(notebook))["cells"] if cell["cell_type"] == "code"]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=short)
def test_examples_run(page):
    run_in_turn(examples(page), page)


@pytest.mark.parametrize("page", PAGES, ids=short)
def test_relative_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", read(page)))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_settings_page_matches_the_declarations():
    page = read(ROOT / "docs/settings.md")
    expected = runpy.run_path(str(ROOT / "docs/write_settings.py"))["current_page"]()
    assert page == expected, "run python docs/write_settings.py"
    assert re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE) == list(Settings.declared)


def test_the_reference_lists_the_public_names():
    first_cells = re.findall(r"^\| (`.*?) \|", read(ROOT / "docs/reference.md"), re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)", " ".join(first_cells))) == sorted(cvxpy_qpal.__all__)


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=short)
def test_notebook_runs(notebook, monkeypatch):
    """Each notebook checks its own answers."""
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    monkeypatch.setattr(pyplot, "show", pyplot.close)
    with pyplot.rc_context():
        run_in_turn(["".join(cell["source"]) for cell in code_cells(notebook)], notebook)


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=short)
def test_notebook_is_saved_after_one_clean_run(notebook):
    cells = code_cells(notebook)
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(o["output_type"] == "error" or o.get("name") == "stderr" for o in outputs)
