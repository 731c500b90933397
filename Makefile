PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
READY := .venv/ready
OLDEST_PYTHON ?= python3.11
NEWEST_PYTHON ?= python3.13
TESTS ?= -n auto --dist worksteal
WINE_TESTS ?= tests/test_smoke.py tests/recordings tests/cleaning $(addprefix tests/link/test_,ports.py protocol.py live_recording.py) \
	-k 'not rtl and not netlist and not engine and not twelve_leads_are_named'

BENCHMARKS := size mutate holter boards papers table tracker firmware peripheral machine ihp verification walkthrough revisions

.PHONY: demo test test-all test-oldest test-newest test-wine lint release real-hum bench tune size-quick size-record $(BENCHMARKS)

demo: $(INSTALLED)
	$(BIN)/humless demo

test: $(READY)
	$(BIN)/pytest -n auto --dist worksteal

test-all: $(READY)
	$(BIN)/pytest -n auto --dist worksteal -m ""

# Every dependency at its lower bound. TESTS replaces pytest's arguments.
test-oldest:
	$(OLDEST_PYTHON) -m venv --clear build/oldest
	grep -oE '[a-z0-9-]+>=[a-z0-9.]+' pyproject.toml | sed 's/>=/==/' > build/oldest/versions.txt
	build/oldest/bin/pip install --constraint build/oldest/versions.txt --editable ".[dev,cluster,compare]"
	build/oldest/bin/pytest $(TESTS)

# Every dependency at its latest release, as a user's `pip install` would have it.
test-newest:
	$(NEWEST_PYTHON) -m venv --clear build/newest
	build/newest/bin/pip install --editable ".[dev,cluster,compare]"
	build/newest/bin/pytest $(TESTS)

# A Windows Python under Wine. WINE_TESTS replaces pytest's arguments.
test-wine:
	tests/wine.sh $(WINE_TESTS)

# Every table and picture of the manual. STEPS picks some of them.
release: $(READY)
	$(BIN)/pip install --quiet --constraint versions.txt --editable ".[compare]"
	$(BIN)/python benchmarks/release.py $(if $(STEPS),--only $(STEPS))

real-hum: $(READY)
	$(BIN)/python benchmarks/real_hum.py

bench: $(READY)
	$(BIN)/python benchmarks/speed.py

tune: $(READY)
	$(BIN)/python benchmarks/tune.py --write

size-quick: $(READY)
	$(BIN)/python benchmarks/size.py --quick

size-record: $(READY)
	$(BIN)/python benchmarks/size.py --record

$(BENCHMARKS): $(READY)
	$(BIN)/python benchmarks/$@.py

# mypy cannot follow the folder mapping of an editable install, so it reads a linked copy.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed/humless
	ln -s "$(CURDIR)"/humless/* build/typed/humless
	for folder in boards cocotb_tests constraints models rtl; do ln -s "$(CURDIR)/$$folder" build/typed/humless; done
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy humless ../../benchmarks

$(INSTALLED): pyproject.toml versions.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --constraint versions.txt --editable .
	touch $@

$(READY): $(INSTALLED)
	$(BIN)/pip install --constraint versions.txt --editable ".[dev,cluster]"
	touch $@
