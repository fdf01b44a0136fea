"""A pytest plugin. Naming it in PYTEST_ADDOPTS would stop pytest wherever PYTHONPATH is replaced."""
import os

from agentloop_report import Report, is_wanted, wanted_tests


def describe(report):
    """The error comes first, since pytest's own account begins with the whole source of the test."""
    lines = report.longreprtext.splitlines()
    marked = [line for line in lines if line.startswith(("E ", "> "))]
    crash = getattr(report.longrepr, "reprcrash", None)
    return "\n".join(marked + (lines[-1:] if crash else []) if marked else lines)


class Plugin:
    def __init__(self):
        self.report = Report("pytest")
        self.wanted = wanted_tests()
        self.counted, self.narrowed = 0, False

    def locate(self, nodeid):
        path, _, name = nodeid.partition("::")
        return os.path.normpath(os.path.join(self.root, self.paths.get(nodeid, path))), name

    def add(self, report, outcome):
        failed = outcome in ("failed", "unloaded")
        self.report.add(report.nodeid, *self.locate(report.nodeid), outcome, describe(report) if failed else "")
        if failed:
            self.report.echoes += [{"echo": text} for _, text in report.sections if " in " in text]

    def pytest_sessionstart(self, session):
        config = session.config
        self.root, self.paths = str(getattr(config, "rootpath", None) or config.rootdir), {}
        if not config.option.collectonly:
            config.option.continue_on_collection_errors = True
            self.report.begin()

    def pytest_collection_modifyitems(self, items):
        # The id of a test outside the root folder lacks its path.
        self.paths = {item.nodeid: str(getattr(item, "path", None) or item.fspath) for item in items}
        kept = [item for item in items if is_wanted(self.wanted, *self.locate(item.nodeid))] if self.wanted else []
        if kept:
            self.narrowed = True
            items[:] = kept

    def pytest_collectreport(self, report):
        if not report.passed:
            self.add(report, "unloaded" if report.failed else "skipped")

    def pytest_runtest_logreport(self, report):
        if report.failed or (report.passed and report.when == "call"):
            self.counted += 1
            self.add(report, report.outcome)
        elif report.skipped and not hasattr(report, "context"):
            self.add(report, "skipped")

    def pytest_sessionfinish(self):
        self.report.end(counted=self.counted, narrowed=self.narrowed)


def install(module):
    prepare = module._prepareconfig

    def prepare_with_plugin(args=None, plugins=None, *rest, **options):
        if Report.is_open:
            return prepare(args, plugins, *rest, **options)
        plugin = Plugin()
        try:
            config = prepare(args, [*(plugins or []), plugin], *rest, **options)
        except BaseException:
            plugin.report.close()
            raise
        config.add_cleanup(plugin.report.close)
        return config

    module._prepareconfig = prepare_with_plugin
