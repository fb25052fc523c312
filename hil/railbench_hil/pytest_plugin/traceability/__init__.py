"""From requirements to the tests that check them: `pytest --bench-report`."""
