name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.script }} on ${{ matrix.python }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        script: [run, packaging]
        python: ["3.11", "3.13"]
        include:
          - script: clients
            python: "3.11"
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # for the examples of earlier releases
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: .ci/${{ matrix.script }}
