name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with:
          # pip clones the checkout, which needs its history.
          fetch-depth: 0
      - uses: actions/setup-python@v6
        with:
          # The last one becomes python3.
          python-version: |
            3.10
            3.13
            3.11
      - uses: dtolnay/rust-toolchain@master
        with:
          # Pinned like the other lint tools: each release of clippy has new findings.
          toolchain: "1.95"
          components: rustfmt, clippy
      - uses: Swatinem/rust-cache@v2.9.2
      - run: bash .ci/run
