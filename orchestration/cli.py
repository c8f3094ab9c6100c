"""The entry point of `caudal`."""

import gc
import os
import sys
from collections.abc import Sequence

from data_lake.discovery import modules_of
from data_lake.errors import CaudalError, plain_message
from orchestration.terminal import PANELS, app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A mistake that the user can mend is one message and exit code 2."""
    # At the default, a tenth of a short run goes on searching freshly imported code for garbage.
    gc.set_threshold(50_000)
    list(modules_of("orchestration.commands"))
    app.registered_commands.sort(key=lambda command: PANELS.index(str(command.rich_help_panel)))
    try:
        app(arguments, prog_name="caudal")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (CaudalError, OSError) as error:
        print(plain_message(error), file=sys.stderr)
        sys.exit(2)
