"""What the hooks for Python's runners share."""
import os
from json import dumps, load
from time import time

HERE = os.path.dirname(__file__)
KEPT_OF_EACH_END = 8000


class Report:
    """While one is open, a runner that a test starts is left alone, in this process or another."""

    is_open = False

    def __init__(self, runner):
        Report.is_open = True
        self.runner, self.rows, self.echoes, self.file = runner, {}, [], None
        self.environment = {}
        for name in ("PYTHONPATH", "PATH", "NODE_OPTIONS"):
            value = os.environ.get(name, "")
            if HERE in value:
                self.environment[name] = os.environ.pop(name)
                entries = value.replace('--require="%s.cjs"' % HERE, "").strip().split(":")
                kept = ":".join(entry for entry in entries if not entry.startswith(HERE))
                if kept:
                    os.environ[name] = kept

    def begin(self):
        """A runner that never ends then leaves a report that is cut off."""
        try:
            self.file = open(os.path.join(HERE, "reports", "%d-%d.jsonl" % (time() * 1000, os.getpid())), "a")
        except OSError:
            pass

    def add(self, key, file, name, outcome, message=""):
        """A test may be heard of several times. Once it has failed, it stays so."""
        if len(message) > 2 * KEPT_OF_EACH_END:
            message = message[:KEPT_OF_EACH_END] + "\n" + message[-KEPT_OF_EACH_END:]
        if self.rows.get(key, {}).get("outcome") != "failed":
            self.rows[key] = {"file": file, "name": name, "outcome": outcome, "message": message}

    def end(self, **summary):
        if self.file:
            with self.file:
                for row in [*self.rows.values(), *self.echoes, dict(summary, runner=self.runner)]:
                    self.file.write(dumps(row) + "\n")
            self.file = None

    def close(self):
        Report.is_open = False
        os.environ.update(self.environment)


def wanted_tests():
    """Pairs of a file and a name, which is None where the whole file is wanted."""
    try:
        with open(os.path.join(HERE, "only.json"), encoding="utf-8") as file:
            return {(test["file"], test.get("name")) for test in load(file)}
    except OSError:
        return set()


def is_wanted(wanted, file, name):
    return (file, name) in wanted or (file, None) in wanted
