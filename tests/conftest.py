from hypothesis import HealthCheck, settings

# The same examples on every run, and no verdict that depends on how loaded the machine is.
settings.register_profile(
    "railbench", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("railbench")
# For `pytest tests/formats --hypothesis-profile long`: new examples each time, and many.
settings.register_profile("long", settings.default, derandomize=False, max_examples=5000)
