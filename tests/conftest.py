import os

import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run, and no verdict that depends on how loaded the machine is.
settings.register_profile(
    "railbench", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("railbench")
# For `pytest tests/formats --hypothesis-profile long`: new examples each time, and many.
settings.register_profile("long", settings.default, derandomize=False, max_examples=5000)


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """The whole suite runs in parallel, unless `-n` says otherwise."""
    option = config.option
    whole = config.args_source is pytest.Config.ArgsSource.TESTPATHS and option.bench == "virtual"
    by_hand = option.usepdb or option.collectonly or option.numprocesses is not None
    if whole and not by_hand and not hasattr(config, "workerinput"):
        # More than the cores, because the tests of real-time commands mostly wait.
        option.numprocesses, option.dist = (os.cpu_count() or 1) + 2, "worksteal"
