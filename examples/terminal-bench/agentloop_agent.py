"""Runs agentloop in Harbor, Terminal-Bench's harness. docs/evaluating.md has the command."""

import json
import shlex
from pathlib import Path

from harbor.agents.installed.base import BaseInstalledAgent, with_prompt_template
from harbor.agents.installed.node_install import nvm_node_install_snippet
from harbor.agents.options import InstalledAgentOptions
from pydantic import Field, FilePath

PACKAGE = "/installed-agent/agentloop.tgz"
EVENTS = "agentloop.jsonl"
# The image's own Node, if it has one, may be too old.
LOAD_NODE = 'if [ -s "$HOME/.nvm/nvm.sh" ]; then . "$HOME/.nvm/nvm.sh"; fi'
# A run that ends at a limit, stalls or gives up has not crashed: the task's tests still judge it.
UNFINISHED = "3|4|5"
# The container is the sandbox. Many tasks change the system, and their tests ask a service after the agent has exited.
IN_CONTAINER = ["--sandbox", "off", "--keep-services", "--writable-path", "/"]


class AgentloopOptions(InstalledAgentOptions):
    package: FilePath | None = Field(default=None, description="The file that `npm pack` makes.")
    flags: str = Field(default="", description="More flags for each run, such as --max-cost 2.")


class Agentloop(BaseInstalledAgent):
    options_model = AgentloopOptions

    @staticmethod
    def name():
        return "agentloop"

    def get_version_command(self):
        return f"{LOAD_NODE}; agentloop --version"

    async def install(self, environment):
        if not self.options.package:
            raise ValueError("Run `npm pack` in a clone of agentloop, and give its file with --ak package=FILE.")
        await self.ensure_system_dependencies(environment, ("bash", "curl", "git"))
        await environment.upload_file(self.options.package, PACKAGE)
        await self.exec_as_agent(environment, f"{nvm_node_install_snippet()} && npm install --global {PACKAGE}")

    @with_prompt_template
    async def run(self, instruction, environment, context):
        model = ["--model", self.model_name] if self.model_name else []
        flags = [*IN_CONTAINER, *model, *shlex.split(self.options.flags), "--output-format", "stream-json"]
        command = shlex.join(["agentloop", f"--prompt={instruction}", *flags])
        events = shlex.quote(str(self.environment_logs_dir / EVENTS))
        ending = f'code=$?; case $code in {UNFINISHED}) ;; *) exit "$code" ;; esac'
        await self.exec_as_agent(environment, f"{LOAD_NODE}; {command} </dev/null >{events}; {ending}")

    def populate_context_post_run(self, context):
        """Adds up each request, so that a run which the harness cut off is counted too."""
        events = read_events(self.logs_dir / EVENTS)
        charges = [event for event in events if event.get("usage")]
        tokens = lambda *kinds: sum(charge["usage"][kind] for charge in charges for kind in kinds)
        context.n_input_tokens = tokens("input", "cacheRead", "cacheWrite")
        context.n_cache_tokens = tokens("cacheRead")
        context.n_output_tokens = tokens("output")
        costs = [charge.get("costUsd") for charge in charges]
        context.cost_usd = None if None in costs else sum(costs)
        results = [event["result"] for event in events if event["type"] == "run.finished"]
        context.metadata = {key: result[key] for result in results for key in ("status", "reason", "iterations")}


def read_events(path: Path):
    """The whole lines: a kill may leave half of one at the end."""
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    return [json.loads(line) for line in lines]
