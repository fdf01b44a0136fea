"""tox drops PYTHONPATH from the environment of its commands, and the hooks with it."""
import subprocess

from agentloop_report import HERE, Report


def install(_):
    start = subprocess.Popen.__init__

    def start_with_hooks(process, *args, **options):
        env = options.get("env")
        if env is not None and not Report.is_open and HERE not in env.get("PYTHONPATH", ""):
            options["env"] = dict(env, PYTHONPATH=":".join(filter(None, [HERE, env.get("PYTHONPATH")])))
        start(process, *args, **options)

    subprocess.Popen.__init__ = start_with_hooks
