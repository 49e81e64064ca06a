name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: bash .ci/run
        env:
          UV_PYTHON: ${{ matrix.python }}

  # Many tests fork, send signals or limit file sizes, so these systems run a part of them.
  desktop:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    env:
      UV_PYTHON: "3.13"
      OMP_NUM_THREADS: "1"
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python launch.py ridgecast demo
      - run: python launch.py ridgecast explain ridgecast-demo/config.toml --as-of latest
      - run: >-
          python launch.py pytest -n 3
          tests/test_windows.py
          tests/features
          tests/flows/test_train.py
          tests/flows/test_forecast.py
          tests/flows/test_old_workspaces.py
          tests/flows/runtime/test_own_servers.py
