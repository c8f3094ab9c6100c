import pytest

from tests import mornings


@pytest.fixture(scope="session")
def morning(tmp_path_factory):
    """Read it, or change a copy."""
    return mornings.morning(tmp_path_factory.mktemp("morning") / "the lake")
