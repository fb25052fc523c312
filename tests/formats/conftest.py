import pytest
from hypothesis import settings

_SHORT_RUN = 20


@pytest.fixture
def fuzzing():
    """A few seeded cases, unless the run has `--hypothesis-profile long`."""
    return settings(max_examples=_SHORT_RUN) if settings.default.derandomize else settings()
