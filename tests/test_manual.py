"""The README's and the docs' examples run, their links lead somewhere, and the demo shows what it says."""

import importlib
import inspect
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import ll1model as ll1
from ll1model._cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "tutorials" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", text(page), re.S | re.M)


def anchors(page):
    return {
        re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
        for title in re.findall(r"^#+ (.*)", text(page), re.M)
    }


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
@pytest.mark.filterwarnings("error::ll1model.ConvergenceWarning")
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = tmp_path / "examples.py"
    script.write_text("\n".join(examples(page)), encoding="utf-8")
    runpy.run_path(str(script))
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


def test_the_api_page_lists_every_public_name_and_argument():
    modules = ["ll1model", "ll1model.estimators", "ll1model.experiments", "ll1model.plot", "symbolic"]
    names = {name for module in modules for name in importlib.import_module(module).__all__}
    listed = set(re.findall(r"`(\w+)", text(ROOT / "docs" / "api.md")))
    assert names | set(inspect.signature(ll1.solve).parameters) <= listed


def test_the_demo_proves_recovers_and_constrains(capsys):
    assert main(["demo"]) == 0
    lines = capsys.readouterr().out.splitlines()
    outcomes = [line.rpartition("   ")[2] for line in lines if " nonzeros " in line and "error" in line]
    assert outcomes == ["missed", "recovered", "recovered", "recovered", "close, not sparse", "recovered"]
    assert any("verdict: proved" in line for line in lines)
