name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    # The formatters' output depends on their versions.
    container: debian:12
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: Linters, fuzzers, other CPUs and PostgreSQL 15
            run: .ci/run
          - name: Installing
            run: scripts/check-install && scripts/check-install-library
          - name: PostgreSQL 14
            run: config=$(scripts/get-postgres 14) && make test PG_CONFIG="$config"
          - name: PostgreSQL 16
            run: config=$(scripts/get-postgres 16) && make test PG_CONFIG="$config"
          - name: PostgreSQL 17
            run: config=$(scripts/get-postgres 17) && make test PG_CONFIG="$config"
          - name: PostgreSQL 18
            run: config=$(scripts/get-postgres 18) && make test PG_CONFIG="$config"
          - name: Every test with assertions
            run: make test ASSERTIONS=1 WERROR=1
          - name: Clang
            run: scripts/setup fuzz && CC=clang WERROR=1 scripts/test regress
          - name: All unit tests big-endian, 32-bit and on ARM
            run: make cross-test
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
        with:
          # The tests of updating build the earlier releases from the history.
          fetch-depth: 0
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: git config --global --add safe.directory '*'
      - run: scripts/setup test
      - run: ${{ matrix.run }}
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: results-${{ strategy.job-index }}
          path: build/results
