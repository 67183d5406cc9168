name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    # A new ClickHouse release can break a build that no commit has touched.
    - cron: '17 4 * * 1'

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    name: Node ${{ matrix.node }}, ClickHouse ${{ matrix.clickhouse }}
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        node: [20, 22, 24]
        # `local` is the server of colonnade-orm/testing. The others are Docker images.
        clickhouse: [local, '24.8', latest]
    env:
      CLICKHOUSE_IMAGE: ${{ matrix.clickhouse != 'local' && format('clickhouse/clickhouse-server:{0}', matrix.clickhouse) || '' }}
      TEST_FULL_INSTALL: '1'
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - run: bash .ci/run
