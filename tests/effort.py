"""What `make test` leaves to `make test-thorough`."""

import pytest
from hypothesis import settings

EXAMPLES = 20
"""Of a property test in `make test`."""


def thorough(*values, id=None):
    """A case of a parametrized test that mostly repeats the others."""
    return pytest.param(*values, marks=pytest.mark.thorough, id=id)


def examples(count):
    """Settings for a property test that wants more or fewer. `make test-thorough` scales it up."""
    return settings(max_examples=count * settings.default.max_examples // EXAMPLES)
