"""Stands before the compiler for Verilator's own runtime, which is half of a build and the same in all.

make runs it as `python -m cosim.runtime_cache COMPILER OPTIONS -o OBJECT SOURCE`.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from cosim.build_cache import keep_build, restore_build

MAKE_VARIABLES = {
    # make puts this before every call of the compiler, and the shell fills in a path that may have spaces.
    "OBJCACHE": '$(if $(filter $@,$(VK_GLOBAL_OBJS)),"$$FXPDECODER_PYTHON" -P -m cosim.runtime_cache)',
    "FXPDECODER_PYTHON": sys.executable,
}
"""For the environment of a build."""


def compile_once(command: list[str]) -> int:
    """Take the command's object file from the cache, or else run it. Return its exit status."""
    compiler, *options, source = command
    target = Path(options[options.index("-o") + 1])
    # The folders of the headers may be links that last for one build. The source tells the installation.
    settings = [option for option in options if not option.startswith("-I")]
    inputs = [_identity(shutil.which(compiler) or compiler), _identity(source), settings]
    key = hashlib.sha256(json.dumps(inputs).encode()).hexdigest()
    if restore_build(key, target):
        return 0
    status = subprocess.run(command, check=False).returncode
    if not status:
        keep_build(key, target)
    return status


def _identity(path: str) -> str:
    return f"{os.path.realpath(path)} {os.stat(path).st_mtime}"


if __name__ == "__main__":
    sys.exit(compile_once(sys.argv[1:]))
