# This has been checked with actionlint, and has never been run.
name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-15, windows-2025, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12" # the last for which python-rtmidi has wheels
      - if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends libportaudio2 jackd2
      - run: python -m pip install --editable ".[test]"
      - name: Compile, and render the demo
        run: rtfd demo -o demo.wav
      # With CI set, a test fails where it lacks the public files or a browser. These runners have neither.
      - name: Offline tests
        run: env -u CI pytest -m "not live" -n auto
      - name: Live tests
        if: runner.os == 'Linux'
        run: env -u CI pytest -m live
