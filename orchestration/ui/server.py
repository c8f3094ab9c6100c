"""Dagster's web server, daemon and code server for one lake, on loopback."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import yaml
from filelock import FileLock, Timeout

from data_lake.errors import CaudalError
from data_lake.journal import write_atomically
from data_lake.lake import Lake
from orchestration.history.upkeep import tidy
from orchestration.instance import open_instance
from orchestration.outline import Outline
from orchestration.ui import lifeline

_HOST = "127.0.0.1"
_LOCATION = "caudal"
_START_SECONDS = 180
_RELOAD = f"""mutation {{
    reloadRepositoryLocation(repositoryLocationName: "{_LOCATION}") {{ __typename }}
}}"""


class Server:
    """Dagster's processes, while they run."""

    def __init__(self, outline: Outline, process: subprocess.Popen[bytes], port: int) -> None:
        self.address = f"http://{_HOST}:{port}"
        self._outline, self._process = outline, process

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not self._ask("{ version }"):
            self._require_running()
            if time.monotonic() > deadline:
                raise CaudalError(f"Dagster did not answer within {_START_SECONDS} seconds.")
            time.sleep(0.2)

    def follow_the_lake(self, say: Callable[[str], None]) -> None:
        """Reload the definitions whenever settings or older telemetry change them, for ever."""
        last_problem = None
        while True:
            time.sleep(min(self._outline.operations.watch_seconds, 5))
            self._require_running()
            try:
                outline, last_problem = Outline.of(self._outline.root), None
            except (CaudalError, OSError) as error:
                if str(error) != last_problem:
                    say(last_problem := str(error))
                continue
            if outline != self._outline and self._ask(_RELOAD):
                self._outline = outline

    def _ask(self, query: str) -> bool:
        try:
            return httpx.post(
                f"{self.address}/graphql",
                json={"query": query},
                timeout=_START_SECONDS,
                trust_env=False,
            ).is_success
        except httpx.HTTPError:
            return False

    def _require_running(self) -> None:
        if self._process.poll() is not None:
            raise CaudalError(
                "Dagster has stopped; its messages are above. Start `caudal ui` again."
            )


@contextmanager
def serving(lake: Lake, port: int) -> Iterator[Server]:
    """Start Dagster, and stop all of it at the end of the block."""
    outline = Outline.of(lake.root)
    with ExitStack() as stack:
        with open_instance(lake) as instance:
            folder = Path(instance.root_directory)
            stack.enter_context(_only_daemon(folder))
            _require_free(port)
            tidy(outline, instance)
        dagster = [sys.executable, "-m", "dagster", "dev", "--workspace", _workspace(folder)]
        options = ["--host", _HOST, "--port", str(port), "--log-level", "error"]
        process = subprocess.Popen(
            [sys.executable, "-P", lifeline.__file__, *dagster, *options],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            cwd=folder,
            env=os.environ | _environment(lake, folder),
            start_new_session=True,
        )
        try:
            yield Server(outline, process, port)
        finally:
            # This closes the lifeline's input, and waits for it.
            process.communicate()


@contextmanager
def _only_daemon(folder: Path) -> Iterator[None]:
    """A second daemon would start every run twice."""
    try:
        held = FileLock(folder / ".ui.lock").acquire(timeout=0)
    except Timeout:
        raise CaudalError(
            f"`caudal ui` is running already for {folder.parent}. Use that one, or stop it first."
        ) from None
    with held:
        yield


def _require_free(port: int) -> None:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise CaudalError(
            f"Port {port} cannot be used: {reason}. Choose another with --port."
        ) from None


def _workspace(folder: Path) -> str:
    """As the checkout's workspace.yaml, which an installed Caudal does not have."""
    location = {"module_name": "orchestration.location", "location_name": _LOCATION}
    path = folder / "workspace.yaml"
    write_atomically(path, yaml.safe_dump({"load_from": [{"python_module": location}]}).encode())
    return str(path)


def _environment(lake: Lake, folder: Path) -> dict[str, str]:
    return {
        "CAUDAL_LAKE": str(lake.root),
        "DAGSTER_HOME": str(folder),
        # Dagster's notices of its own future are nothing that an operator can act on.
        "PYTHONWARNINGS": "ignore",
    }
