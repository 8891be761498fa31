"""The documents' code runs, their links lead somewhere, and imports run one way."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
LAYERS = (
    "cli report io validation inference sampling example_data posterior methods engine storage model numerics data "
    "errors version"
)


@pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if CODE.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(CODE.findall(page.read_text("utf-8"))), page.name, "exec"), {})


def test_links_lead_to_files():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    ]
    assert links
    assert not [(page.name, link) for page, link in links if not (page.parent / link).exists()]


def test_imports_run_down_the_layers():
    rank = {layer: place for place, layer in enumerate(LAYERS.split())}
    upward = []
    for file in (ROOT / "bingo_jax").rglob("*.py"):
        layer = file.relative_to(ROOT / "bingo_jax").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            module = isinstance(node, ast.ImportFrom) and node.module or ""
            if (
                module.startswith("bingo_jax.")
                and not layer.startswith("__")
                and rank[module.split(".")[1]] < rank[layer]
            ):
                upward.append((file.name, module))
    assert not upward


def test_only_its_own_folder_and_the_front_doors_name_a_method():
    named = set()
    for file in (ROOT / "bingo_jax").rglob("*.py"):
        place = file.relative_to(ROOT / "bingo_jax").as_posix()
        for method in ("paper", "robust"):
            pattern = rf"methods\.{method}\b|\b{method.title()}\b(?!\()|[=!]= .{method}."
            if not place.startswith(f"methods/{method}/") and re.search(pattern, file.read_text("utf-8")):
                named.add(place)
    # `infer` checks that `start` is a result of `fit`, and migrations spell out what an old format held.
    assert named == {"__init__.py", "methods/__init__.py", "inference.py", "storage/format1.py"}
