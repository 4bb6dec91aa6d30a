"""The manual's code runs, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import gpusimplex as gs
from gpusimplex._model.options import CHOICES, Options

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", text_of(page), re.M | re.S))


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [*filter(code_of, PAGES)], ids=name_of)
def test_a_pages_code_runs_from_top_to_bottom(page, tmp_path):
    command = [sys.executable, "-c", code_of(page)]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_pages_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), anchor


def test_the_readme_lists_every_page():
    assert all(name_of(page) in text_of(PAGES[0]) for page in PAGES[1:])


def test_the_interface_page_has_every_option_and_choice():
    text = text_of(ROOT / "docs/interface.md")
    assert [name for name in vars(Options()) if f"`{name}`" not in text] == []
    assert [word for words in CHOICES.values() for word in words if f'"{word}"' not in text] == []


def test_every_public_name_exists_and_is_in_the_manual():
    manual = "".join(map(text_of, PAGES))
    for name in set(gs.__all__) - {"__version__"}:
        assert getattr(gs, name).__doc__
        assert re.search(rf"[`.]{name}\b", manual), name
