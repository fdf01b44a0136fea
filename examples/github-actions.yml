# Copy this to .github/workflows/agentloop.yml. It needs the secret ANTHROPIC_API_KEY, and the variable
# AGENTLOOP_SOURCE: git+URL of agentloop's repository, or the address of the file that `npm pack` makes there.
name: agentloop

on:
  workflow_dispatch:
    inputs:
      task:
        description: What to do
        required: true
        default: Fix the failing tests

permissions:
  contents: read

jobs:
  work:
    runs-on: ubuntu-24.04
    timeout-minutes: 75
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22

      - name: Install agentloop and its sandbox
        env:
          SOURCE: ${{ vars.AGENTLOOP_SOURCE }}
        run: |
          npm install --global "${SOURCE:?Set the variable AGENTLOOP_SOURCE}"
          sudo apt-get update && sudo apt-get install --yes bubblewrap
          # Ubuntu 24.04 otherwise denies bubblewrap its user namespace.
          sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0

      - name: Install the project's dependencies
        run: npm ci

      # The run adds its report to the job summary. The task comes through a variable, so the shell never reads it as code.
      - name: Work
        env:
          ANTHROPIC_API_KEY: ${{ secrets.ANTHROPIC_API_KEY }}
          TASK: ${{ inputs.task }}
        run: agentloop --prompt="$TASK" --check auto --sandbox required --max-cost 5 --max-time 1h

      - name: Save the report and the changes
        if: ${{ !cancelled() }}
        run: |
          mkdir "$RUNNER_TEMP/result"
          agentloop report --output-format html > "$RUNNER_TEMP/result/report.html"
          agentloop diff > "$RUNNER_TEMP/result/changes.patch"
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: agentloop
          path: ${{ runner.temp }}/result
