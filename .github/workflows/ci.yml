# actionlint passes this file, but it has never run on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    name: Lint, tests and sizes
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install the optional simulator and IceStorm
        run: sudo apt-get update && sudo apt-get install -y iverilog fpga-icestorm
      - run: make lint
      # The tests that need HUMLESS_DATA, HUMLESS_LIBERTY or OpenSTA skip here, and say so.
      - run: make test
      - run: make size-quick

  smoke:
    name: Smoke test
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install . pytest
      # Not `python -m pytest`, which would import the checkout in place of what was installed.
      - run: pytest tests/test_smoke.py
