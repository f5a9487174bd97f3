"""The packages that the source imports, that pyproject.toml declares, and that the manual lists."""

import ast
import re
import sys
import tomllib
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
OURS = SETTINGS["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
EXTRAS = SETTINGS["project"]["optional-dependencies"]
DECLARED = {
    re.match(r"[\w-]+", requirement)[0]
    for requirement in [
        *SETTINGS["project"]["dependencies"],
        *EXTRAS["dask"],
        *EXTRAS["pandas"],
        *EXTRAS["synth"],
    ]
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (each.name.partition(".")[0] for each in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_the_source_imports_nothing_that_only_developers_have():
    imported = {name for ours in OURS for path in (ROOT / ours).rglob("*.py") for name in imported_by(path)}
    providers = metadata.packages_distributions()
    foreign = imported - set(OURS) - sys.stdlib_module_names
    assert {providers[name][0].lower() for name in foreign} - DECLARED == set()


def test_the_manual_gives_the_licence_of_every_declared_package():
    table = (ROOT / "docs" / "installing.md").read_text("utf-8").partition("| Licence |")[2]
    assert [name for name in DECLARED if f"`{name}`" not in table] == []
