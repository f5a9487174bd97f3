import re
from pathlib import Path

import pytest

import fxpdecoder as fxp

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    found = [(page, re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)) for page in PAGES]
    return [pytest.param(text, id=page.name) for page, texts in found for text in texts]


@pytest.mark.parametrize("example", blocks("python"))
def test_python_examples_run(example, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("example", blocks("toml"))
def test_design_examples_load(example, tmp_path):
    (tmp_path / "design.toml").write_text(example)
    assert fxp.load_design(tmp_path / "design.toml").code.k > 0


def test_links_lead_to_files():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_every_public_name_is_in_the_manual():
    manual = (ROOT / "docs" / "commands.md").read_text()
    assert [name for name in fxp.__all__ if f"`{name}`" not in manual] == []
