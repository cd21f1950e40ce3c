"""The notebooks run, what they say of their results is true, and the stored copies are fit to hand out."""

import ast
import re
import tomllib
from pathlib import Path

import nbformat
import pytest
from ipykernel.kernelspec import make_ipkernel_cmd
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parents[2] / "tutorials"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
CLAIMS = tomllib.loads(Path(__file__).with_name("claims.toml").read_text(encoding="utf-8"))
PUBLIC = {"ll1model", "ll1model.estimators", "ll1model.experiments", "ll1model.plot", "symbolic"}
MACHINE_PATH = re.compile(r"/(home|Users|root|tmp|var|work)/|site-packages|\b[A-Z]:\\Users")
LARGEST_BYTES = 400_000

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


class ThisInterpreter(KernelSpecManager):
    """An installed kernel called python3 may belong to another environment."""

    def get_kernel_spec(self, kernel_name):
        return KernelSpec(argv=make_ipkernel_cmd(), language="python")


def read(path):
    return nbformat.read(path, as_version=4)


def cells(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def outputs(notebook):
    return [output for cell in cells(notebook, "code") for output in cell.outputs]


def noise(notebook):
    return [out for out in outputs(notebook) if out.output_type == "error" or out.get("name") == "stderr"]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def with_claims(notebook, claims):
    for words, condition in claims.items():
        places = [i for i, cell in enumerate(notebook.cells) if words in cell.source]
        assert len(places) == 1, f"{words!r} should stand in exactly one cell"
        notebook.cells.insert(places[0] + 1, nbformat.v4.new_code_cell(f"assert {condition}, {words!r}"))
    return notebook


@each_notebook
def test_runs_from_an_empty_folder_and_its_claims_hold(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # so that the kernel draws inline, as a reader's does
    for library in ("OMP", "OPENBLAS", "MKL"):
        monkeypatch.setenv(f"{library}_NUM_THREADS", "1")
    notebook = with_claims(read(path), CLAIMS[path.stem])
    kernel = AsyncKernelManager(kernel_spec_manager=ThisInterpreter())

    NotebookClient(notebook, km=kernel, timeout=300).execute(cwd=tmp_path, cleanup_kc=True)

    assert [out for out in noise(notebook) if "building the font cache" not in out.text] == []
    assert pictures(notebook) == pictures(read(path))
    assert list(tmp_path.iterdir()) == []


@each_notebook
def test_stored_copy_is_one_clean_run(path):
    notebook = read(path)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in cells(notebook, "code")]
    assert counts == list(range(1, len(counts) + 1))
    assert pictures(notebook) >= 2
    assert noise(notebook) == []
    assert path.stat().st_size < LARGEST_BYTES


@each_notebook
def test_stored_copy_names_no_machine_path(path):
    notebook = read(path)
    for output in outputs(notebook):
        output.get("data", {}).pop("image/png", None)
    assert MACHINE_PATH.search(str(notebook)) is None


@each_notebook
def test_uses_only_the_public_interface(path):
    tree = ast.parse("\n".join(cell.source for cell in cells(read(path), "code")))
    modules, names = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            modules.add(node.module)
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Attribute):
            names.add(node.attr)
    assert {module for module in modules if module.partition(".")[0] in PUBLIC} <= PUBLIC
    assert [name for name in names if name.startswith("_")] == []


@each_notebook
def test_opens_with_a_question_and_ends_with_solved_exercises(path):
    notebook = read(path)
    assert re.match(rf"# {int(path.name[:2])}\. .+\n\n\*\*.+\?\*\*\n", notebook.cells[0].source)
    prose = "\n\n".join(cell.source for cell in cells(notebook, "markdown"))
    exercises, solutions = prose.split("## Exercises")[1].split("## Solutions")
    asked = re.findall(r"^(\d)\. ", exercises, re.MULTILINE)
    assert asked
    assert asked == re.findall(r"^\*\*(\d)\.\*\*", solutions, re.MULTILINE)

    tagged = ["solution" in cell.metadata.get("tags", []) for cell in notebook.cells]
    assert tagged == sorted(tagged)
    assert notebook.cells[tagged.index(True)].source.startswith("## Solutions")


@pytest.mark.parametrize("path", [*NOTEBOOKS, FOLDER / "README.md"], ids=lambda path: path.stem)
def test_local_links_lead_somewhere(path):
    targets = re.findall(r"\]\(([\w./]+\.(?:ipynb|md))\)", path.read_text(encoding="utf-8"))
    assert targets
    assert [target for target in targets if not (FOLDER / target).is_file()] == []


def test_index_lists_every_notebook_in_order():
    listed = re.findall(r"\]\((\w+\.ipynb)\)", (FOLDER / "README.md").read_text(encoding="utf-8"))
    assert listed == [path.name for path in NOTEBOOKS]
    assert [path.stem for path in NOTEBOOKS] == list(CLAIMS)
