name: Test

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-15, ubuntu-24.04]
        node: [20, 24]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: ${{ matrix.node }}
          check-latest: true
      # Ubuntu 24.04 keeps user namespaces from bubblewrap. The last line fails where the sandbox's tests would skip.
      - name: Install bubblewrap
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq bubblewrap
          sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
          bwrap --unshare-pid --unshare-net --ro-bind / / true
      - name: Build
        id: build
        run: node scripts/setup.mjs
      - name: The sandbox and the shell
        run: npm test -- test/workspace
      - name: All quick tests
        if: ${{ !cancelled() && steps.build.outcome == 'success' }}
        run: npm test
      - name: Long tests
        if: ${{ !cancelled() && steps.build.outcome == 'success' }}
        run: npm run test:long
