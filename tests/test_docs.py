import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fxpdecoder as fxp

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks_of(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def blocks(language):
    return [pytest.param(text, id=page.name) for page in PAGES for text in blocks_of(page, language)]


@pytest.mark.parametrize("example", blocks("python"))
def test_python_examples_run(example, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```sh\n" in page.read_text()], ids=lambda page: page.name
)
def test_shell_examples_run(page, tmp_path, icarus, geng):
    """As a reader would: in order, in one folder, with the page's design as design.toml."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "design.toml").write_text("".join(blocks_of(page, "toml")[:1]))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "".join(blocks_of(page, "sh"))
    run = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert run.returncode == 0 and run.stdout and "Traceback" not in run.stderr, (
        run.stdout[-2000:] + run.stderr[-2000:]
    )


@pytest.mark.parametrize("example", blocks("toml"))
def test_design_examples_load(example, tmp_path):
    (tmp_path / "design.toml").write_text(example)
    assert fxp.load_design(tmp_path / "design.toml").code.k > 0


def test_links_lead_to_files_and_headings():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], (
                    page.name,
                    anchor,
                )


def test_every_public_name_is_in_the_manual():
    manual = (ROOT / "docs" / "commands.md").read_text()
    assert [name for name in fxp.__all__ if f"`{name}`" not in manual] == []
