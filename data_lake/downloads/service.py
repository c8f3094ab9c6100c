"""Ask a web service at its own pace, and again when a failure may pass."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import Any, NamedTuple

import httpx
import tenacity

from data_lake.settings.fetch import FetchSettings

# A real reply is under a megabyte.
_LARGEST_REPLY = 32 * 2**20
# Seconds. A service that asks for a longer wait is left for the next fetch.
_LONGEST_WAIT = 120.0
# Seconds. Both weather services count requests by the minute.
_LIMIT_WAIT = 60.0


class DownloadError(Exception):
    """One series could not be downloaded. The message holds no address, and so no key."""


class ServiceError(DownloadError):
    """Nothing more can be had from this service for now."""


class TransientError(ServiceError):
    """A failure that may pass, after `wait` seconds if that is known."""

    def __init__(self, message: str, wait: float | None = None) -> None:
        super().__init__(message)
        self.wait = wait


class Reply(NamedTuple):
    status: int
    headers: httpx.Headers
    content: bytes

    def raise_if_transient(self, status: int | None = None) -> None:
        """`status` stands in for the HTTP one, for a service that puts its own in the body."""
        status = status or self.status
        if status == 429:
            raise TransientError("its limit of requests is reached", self._wait() or _LIMIT_WAIT)
        if status >= 500 or status == 408:
            raise TransientError(f"it answers with error {status}", self._wait())

    def _wait(self) -> float | None:
        asked = self.headers.get("Retry-After", "")
        try:
            if asked.isdigit():
                return float(asked)
            return max((parsedate_to_datetime(asked) - datetime.now(UTC)).total_seconds(), 1)
        except (TypeError, ValueError):
            return None


@dataclass
class Service:
    settings: FetchSettings
    _free_at: float = 0.0

    def get(
        self,
        url: str,
        *,
        pause: float,
        judge: Callable[[Reply], None] = Reply.raise_if_transient,
        params: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
        follow_redirects: bool = False,
    ) -> Reply:
        """A reply that `judge` does not reject. The next request waits for `pause` seconds."""
        # httpx logs each address that it asks for, and one may hold a key.
        logging.getLogger("httpx").setLevel(logging.WARNING)
        agent = {"User-Agent": f"caudal/{version('caudal')}"}
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(_worth_retrying),
            stop=tenacity.stop_after_attempt(self.settings.attempts),
            wait=_wait_before_retry,
            sleep=sleep,
            reraise=True,
        )
        with httpx.Client(
            timeout=self.settings.timeout_seconds, headers=agent, follow_redirects=follow_redirects
        ) as client:
            request = client.build_request("GET", url, params=params, headers=headers)
            return retrying(self._send, client, request, pause, judge)

    def _send(
        self,
        client: httpx.Client,
        request: httpx.Request,
        pause: float,
        judge: Callable[[Reply], None],
    ) -> Reply:
        if (early := self._free_at - time.monotonic()) > 0:
            sleep(early)
        self._free_at = time.monotonic() + pause
        content = bytearray()
        try:
            response = client.send(request, stream=True)
            for piece in response.iter_bytes():
                content += piece
                if len(content) > _LARGEST_REPLY:
                    raise DownloadError(f"the reply is over {_LARGEST_REPLY // 2**20} MB")
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError):
            raise ServiceError(f"there is no network connection to {request.url.host}") from None
        except httpx.HTTPError as error:
            raise TransientError(f"the connection failed ({type(error).__name__})") from None
        reply = Reply(response.status_code, response.headers, bytes(content))
        judge(reply)
        return reply


def sleep(seconds: float) -> None:
    time.sleep(seconds)


def _worth_retrying(error: BaseException) -> bool:
    return isinstance(error, TransientError) and (error.wait or 0) <= _LONGEST_WAIT


def _wait_before_retry(state: tenacity.RetryCallState) -> float:
    asked = getattr(state.outcome and state.outcome.exception(), "wait", None)
    return float(asked or 2**state.attempt_number)
