"""Completion in a shell, and progress in a log."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fxpdecoder.cli import printing


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("sim", ["plain,simulate"]),
        ("floor ieee802.11n-648-3", ["plain,ieee802.11n-648-3/4"]),
        ("hdl tanner-155 --check-o", ["plain,--check-order"]),
        ("hdl tanner-155 --schedule l", ["plain,layered"]),
        ("simulate des", ["file,des"]),
        ("simulate --ebn0 3 --store r", ["file,r"]),
        ("study -o r", ["dir,r"]),
    ],
)
def test_commands_flags_values_codes_and_files_are_completed(cli, monkeypatch, line, offered):
    monkeypatch.setenv("_FXPDECODER_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"fxpdecoder {line}")
    monkeypatch.setenv("COMP_CWORD", str(len(line.split())))
    assert cli().out.split() == offered


def test_bash_completes_with_the_printed_script():
    bash = shutil.which("bash") or pytest.skip("this system has no bash")
    folder = shlex.quote(str(Path(sys.executable).parent))
    script = f"""PATH={folder}:$PATH; eval "$(fxpdecoder completion bash)"
        COMP_WORDS=(fxpdecoder impr); COMP_CWORD=1; _fxpdecoder_completion fxpdecoder; echo $COMPREPLY"""
    assert subprocess.run([bash, "-c", script], capture_output=True, text=True).stdout == "improve\n"


def test_a_log_gets_a_few_lines_however_many_tasks_there_are(monkeypatch, capsys):
    seconds = iter(range(302))
    monkeypatch.setattr(printing.time, "monotonic", lambda: next(seconds))
    with printing.progress_bar() as progress:
        for task in range(300):
            progress(f"design {task}", 0.5, "7 errors")
    monkeypatch.undo()
    lines = capsys.readouterr().err.splitlines()
    assert lines[:2] == ["design 0 ...", "16 s: design 15, 50%, 7 errors"] and len(lines) == 6
