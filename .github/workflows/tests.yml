# This workflow passes actionlint, but has never run.
name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  everything:
    name: All checks, on Linux
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install R, for an example in the manual
        run: sudo apt-get update -qq && sudo apt-get install -qq -y --no-install-recommends r-base-core
      - run: bash .ci/run

  same-bits:
    name: Known answers and old releases, on ${{ matrix.system }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, windows-latest] # macos-latest has an ARM processor
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install -e ".[test,zarr,pandas]"
      - run: nudhy selftest
      - run: nudhy test examples/metabolism.tsv --stat nodf --side source --seed 7
      - run: python -m pytest -m "not slow" tests/releases tests/kernels tests/chains
