"""How an asset or a check fails when the cause is the user's to mend."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg

from data_lake.errors import CaudalError, plain_message

# Marks a step's failure as the user's to mend, so the command line prints no traceback.
USER_ERROR = "user_error"


@contextmanager
def failing_plainly() -> Iterator[None]:
    """Fail a step with the bare message of a mistake that the user can mend."""
    try:
        yield
    except (CaudalError, OSError) as error:
        raise dg.Failure(plain_message(error), {USER_ERROR: True}) from error
