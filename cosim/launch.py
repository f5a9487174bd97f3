"""Runs cocotb's runner as `python -m cosim.launch SIMULATOR build|test KEYWORDS_AS_JSON`.

The runner reads and changes the process's environment and may exit, so it gets a process of its own.
"""

import json
import sys

from cocotb_tools.runner import get_runner


def main(simulator: str, step: str, keywords: str) -> None:
    settings = json.loads(keywords)
    # Last, so that a folder of the user's hides no package of ours.
    sys.path += settings.pop("python_path", [])
    getattr(get_runner(simulator), step)(**settings)


if __name__ == "__main__":
    main(*sys.argv[1:])
