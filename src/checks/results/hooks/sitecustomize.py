"""Runs first in every Python process of a check, and hooks a test runner if one is imported."""
import os
import sys

HERE = os.path.dirname(os.path.abspath(__file__))
HOOKS = {"_pytest.config": "agentloop_pytest", "unittest.runner": "agentloop_unittest", "tox": "agentloop_tox"}


def load(name):
    """By its path, since this folder is kept off sys.path."""
    if name not in sys.modules:
        module = sys.modules[name] = type(sys)(name)
        module.__file__ = os.path.join(HERE, name + ".py")
        with open(module.__file__) as source:
            exec(compile(source.read(), module.__file__, "exec"), module.__dict__)
    return sys.modules[name]


class Finder:
    def find_spec(self, name, path=None, target=None):
        if name not in HOOKS or not os.path.isdir(HERE):
            return None
        others = (finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec"))
        hook = HOOKS.pop(name)
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        # Only a loader of source files belongs to one module alone.
        if spec is None or type(spec.loader).__name__ != "SourceFileLoader":
            return spec
        execute = spec.loader.exec_module

        def exec_module(module):
            execute(module)
            load("agentloop_report")
            load(hook).install(module)

        spec.loader.exec_module = exec_module
        return spec


sys.path[:] = [entry for entry in sys.path if entry != HERE]
if sys.version_info >= (3, 6):
    sys.meta_path.insert(0, Finder())

# This file hides the one that the project or the system may have.
this = sys.modules.pop("sitecustomize")
try:
    import sitecustomize  # noqa: F401
except ImportError:
    sys.modules["sitecustomize"] = this
