name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # The last one is the default. Humble's compiler needs the first.
          python-version: |
            3.10
            3.11
      - run: sudo apt-get update && sudo apt-get install --yes xvfb
      - run: .ci/run
