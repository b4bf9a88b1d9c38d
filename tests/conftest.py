"""What the tests of the whole program share."""
import sys

import pytest

from support.program import ROOT, run

sys.path.insert(0, str(ROOT / "src/python"))


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def slow(tmp_path_factory):
    """Contacts on which the power method takes some seconds, with a 1h window."""
    path = tmp_path_factory.mktemp("data") / "slow contacts.txt"
    run("generate --nodes 20000 --contacts 200000 --long-ties 0.002 -o", path)
    return path


def pytest_sessionfinish(session, exitstatus):
    """CTest shows status 77 as skipped."""
    if exitstatus in (0, pytest.ExitCode.NO_TESTS_COLLECTED) and \
            session.config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped"):
        session.exitstatus = 77
