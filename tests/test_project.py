"""What holds for the project as a whole."""

import ast
import doctest
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = [
    ROOT / "streamcrit",
    ROOT / "daemon/streamcrit_daemon",
    ROOT / "clients/streamcrit_client",
]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def imports(nodes):
    """The project's modules that each of its modules imports, in the statements `nodes` picks."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for package in PACKAGES
        for path in package.rglob("*.py")
    }
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in nodes(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= paths.keys() & {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{name} has a relative import"
                members = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= paths.keys() & {m if m in paths else node.module for m in members}
    return graph


def test_packages_import_only_themselves_and_the_library():
    for name, imported in imports(ast.walk).items():
        assert {each.split(".")[0] for each in imported} <= {name.split(".")[0], "streamcrit"}, name


def test_imports_run_one_way():
    graph = imports(lambda module: module.body)
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    for target in re.findall(r"\]\((?!\w+:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_library_page_is_true():
    failed, attempted = doctest.testfile(str(ROOT / "docs/library.md"), module_relative=False)
    assert attempted and not failed
