name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  all-checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      # The third-party data is not in the repository. The tests that need it are counted as
      # skipped, and any other skip fails the run.
      - run: sudo env NCMIX_TESTDATA= NCMIX_BASE=debian:bookworm-slim .ci/run

  fresh-system:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        image: ["ubuntu:22.04", "debian:12", "debian:13"]
    container: ${{ matrix.image }}
    steps:
      - uses: actions/checkout@v4
      - run: scripts/demo
      - run: scripts/test quick
      # Alone, so that it cannot lean on what another part installs.
      - run: scripts/test lint
        if: matrix.image == 'debian:12'
