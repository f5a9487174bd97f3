PYTHON ?= python3
DATA ?= ../shared/data
DEMO := examples/wifi-648-4bit.toml
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: setup demo test test-slow check-wheel check-git check-lowest lint api benchmark reproduce sampled intervals hard-floors model hardware-floors improve remedies information matching external c-model curves links paper rtl synth efficiency harness

setup: $(INSTALLED)

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: setup
	@printf '\n1. The error floor of a 4-bit Wi-Fi decoder, and its cause\n\n'
	$(BIN)/fxpdecoder floor $(DEMO) --ebn0 3.5 --method linear --max-a 7
	@printf '\n2. A lower floor, with stored messages of the same width\n\n'
	$(BIN)/fxpdecoder improve $(DEMO) --ebn0 3.5 --only nonuniform,wider_sums --budget 70 --no-synth -o build/demo
	@printf '\n3. The improved decoder as Verilog, compared with the emulator\n\n'
	$(BIN)/fxpdecoder hdl build/demo/improved.toml -o build/demo/rtl
	$(BIN)/fxpdecoder cosim build/demo/improved.toml --rtl build/demo/rtl --only decoder --no-floor
	@printf '\nThe report is build/demo/report.html, and the Verilog is in build/demo/rtl.\n'

test: setup
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile -m "not slow"

test-slow: setup
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 -m slow

check-wheel: setup
	rm -rf build/wheel
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir build/wheel .
	PYTHON=$(PYTHON) .ci/check-install "$$PWD"/build/wheel/*.whl

check-git:
	PYTHON=$(PYTHON) .ci/check-install "git+$$($(PYTHON) -c 'import pathlib; print(pathlib.Path.cwd().as_uri())')"

check-lowest:
	PYTHON=$(PYTHON) .ci/check-lowest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

api: setup
	$(BIN)/python docs/api_reference.py

benchmark: setup
	status=0; for name in speed long_codes scaling first_results outside_decoders; do $(BIN)/python benchmarks/$$name.py || status=1; done; exit $$status

reproduce: setup
	$(BIN)/python benchmarks/floors.py

sampled: setup
	$(BIN)/python benchmarks/sampled.py

intervals: setup
	$(BIN)/python benchmarks/intervals.py

hard-floors: setup
	$(BIN)/python benchmarks/hard_floors.py

model: setup
	$(BIN)/python benchmarks/model.py

hardware-floors: setup
	$(BIN)/python benchmarks/hardware_floors.py

improve: setup
	$(BIN)/python benchmarks/improve.py

remedies: setup
	$(BIN)/python benchmarks/remedy_costs.py
	$(BIN)/python benchmarks/published_remedies.py $(DATA)

information: setup
	$(BIN)/python benchmarks/information.py

matching: setup
	$(BIN)/python benchmarks/matching.py
	if [ -d $(DATA)/decoders ]; then $(BIN)/python benchmarks/matching.py --public $(DATA)/decoders; fi

external: setup
	$(BIN)/python benchmarks/external.py

c-model: setup
	PYTHONPATH=tests $(BIN)/python benchmarks/c_model.py

curves: setup
	$(BIN)/python benchmarks/curves.py $(DATA)

links: setup
	$(BIN)/python benchmarks/links.py $(DATA)

paper: setup
	PYTHONPATH=benchmarks $(BIN)/python -m paper docs/paper.md

rtl: setup
	$(BIN)/python benchmarks/rtl.py
	$(BIN)/python benchmarks/planted_faults.py

synth: setup
	$(BIN)/python benchmarks/synthesis.py

efficiency: setup
	$(BIN)/python benchmarks/rtl_efficiency.py

harness: setup
	$(BIN)/python benchmarks/harness.py
