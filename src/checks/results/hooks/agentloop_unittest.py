"""Reads the result of unittest's runner, which Django's uses too."""
import os
import re
import sys

from agentloop_report import Report, is_wanted, wanted_tests


def leaves(test):
    if hasattr(test, "id"):
        return [test]
    # A suite that can be read only once is left to the runner.
    children = getattr(test, "subsuites", None) or getattr(test, "_tests", [])
    return [leaf for child in children if child is not None for leaf in leaves(child)]


def file_of(module):
    known = getattr(sys.modules.get(module), "__file__", None)
    stems = [os.path.join(folder, *module.split(".")) for folder in ([] if known else sys.path)]
    found = (path for stem in stems for path in (stem + ".py", stem + "/__init__.py") if os.path.isfile(path))
    path = known or next(found, None)
    return os.path.abspath(path) if path else module


def stands_for_module(test):
    return type(test).__module__ == "unittest.loader"


def locate(test):
    if stands_for_module(test):
        return file_of(test._testMethodName), ""
    if hasattr(test, "_dt_test"):
        return os.path.abspath(test._dt_test.filename or "."), test.id()
    module, name = type(test).__module__, test.id()
    return file_of(module), name[len(module) + 1 :] if name.startswith(module + ".") else name


def narrow(suite, wanted):
    """Takes the other tests out, and says whether there was a wanted one."""
    if type(suite).__module__ != "unittest.suite":
        return False
    kept = [test for test in leaves(suite) if is_wanted(wanted, *locate(test))]
    if kept:
        suite._tests = kept
    return bool(kept)


def record(report, result, planned, started):
    # Tests of one id are told apart by identity, but Django's parallel runner sends back copies of some.
    keys = {name: key for key, (name, _) in planned.items()}
    for key, (_, place) in planned.items():
        if key in started:
            report.add(key, *place, "passed")

    def add(test, outcome, message=""):
        fixture = re.match(r"(\w+) \((.+)\)$", test.id()) if type(test).__name__ == "_ErrorHolder" else None
        if fixture:
            hook, scope = fixture.groups()
            hidden = [key for key, (name, _) in planned.items() if key not in started and name.startswith(scope + ".")]
            for key in hidden:
                report.add(key, *planned[key][1], outcome, message)
            if not hidden:
                module, _, name = (scope, "", "") if hook.endswith("Module") else scope.rpartition(".")
                report.add(test.id(), file_of(module), (name + "." + hook).lstrip("."), outcome, message)
            return
        whole = getattr(test, "test_case", test) if type(test).__name__ == "_SubTest" else test
        if whole is not test and outcome == "skipped":
            return
        if stands_for_module(whole) and outcome == "failed":
            outcome = "unloaded"
        key = id(whole) if id(whole) in planned else keys.get(whole.id(), id(whole))
        report.add(key, *locate(whole), outcome, message if whole is test else "%s\n%s" % (test, message))

    for test, _ in result.skipped + result.expectedFailures:
        add(test, "skipped")
    for test in result.unexpectedSuccesses:
        add(test, "failed", "It passed, but is marked as an expected failure.")
    for test, message, *_ in result.errors + result.failures:
        add(test, "failed", str(message))


def install(module):
    run = module.TextTestRunner.run

    def run_and_report(runner, suite):
        if Report.is_open:
            return run(runner, suite)
        report, started, wanted = Report("unittest"), set(), wanted_tests()
        narrowed = bool(wanted) and narrow(suite, wanted)
        tests = leaves(suite)
        planned = {id(test): (test.id(), locate(test)) for test in tests}
        make_result = runner._makeResult

        def make_watched_result():
            result = make_result()
            start = result.startTest

            def start_test(test):
                started.add(id(test))
                if id(test) not in planned:
                    tests.append(test)
                    planned[id(test)] = (test.id(), locate(test))
                return start(test)

            result.startTest = start_test
            return result

        runner._makeResult = make_watched_result
        report.begin()
        try:
            result = run(runner, suite)
            record(report, result, planned, started)
            report.end(counted=result.testsRun + len(result.errors) + len(result.failures), narrowed=narrowed)
            return result
        finally:
            del runner._makeResult
            report.close()

    module.TextTestRunner.run = run_and_report
