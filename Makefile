PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test test-all lint bench size mutate holter boards table tracker

demo: $(READY)
	$(BIN)/humless demo

test: $(READY)
	$(BIN)/pytest -n auto

test-all: $(READY)
	$(BIN)/pytest -n auto -m ""

bench: $(READY)
	$(BIN)/python benchmarks/speed.py

size mutate holter boards table tracker: $(READY)
	$(BIN)/python benchmarks/$@.py

# mypy cannot follow the folder mapping of an editable install, so it reads a linked copy.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed/humless
	ln -s "$(CURDIR)"/humless/* build/typed/humless
	for folder in boards cocotb_tests constraints models rtl; do ln -s "$(CURDIR)/$$folder" build/typed/humless; done
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy humless ../../benchmarks

$(READY): pyproject.toml versions.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --constraint versions.txt --editable ".[dev,cluster]"
	touch $@
