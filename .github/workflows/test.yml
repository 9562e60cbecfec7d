name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - name: Install Git 2.55 or later, which some tests compare with
        run: |
          sudo add-apt-repository --yes ppa:git-core/ppa
          sudo apt-get install --yes git
          git --version
          dpkg --compare-versions "$(git --version | cut -d ' ' -f 3)" ge 2.55
      - run: bash .ci/fail_on_skip bash .ci/run

  smoke:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npx --yes deno@2 task demo
      - run: npx --yes deno@2 test --allow-all --no-check tests/platforms/smoke_test.ts
