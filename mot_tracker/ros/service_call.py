"""A call of a service that survives the loss of its reply."""

import time
from typing import Any

_FIRST_WAIT = 1.0  # s for a reply; each later request gets twice as long


class ServiceCall:
    """Sends a request once the service is there, and again until it is answered.

    DDS drops a reply if the server has not yet discovered the client, which the client cannot see.
    The server may therefore get the request more than once.
    """

    def __init__(self, client: Any, request: Any) -> None:
        self._client, self._request = client, request
        self._futures: list[Any] = []
        self._send_at = 0.0

    @property
    def reply(self) -> Any:
        """The first that came, since a repeated request may be refused as done already."""
        return next(future.result() for future in self._futures if future.done())

    def poll(self) -> bool:
        """Send the request if that is due, and say whether the call is over. It never blocks.

        It is over when the last request is answered, so that none takes effect afterwards.
        """
        if self._futures and self._futures[-1].done():
            return True
        if time.monotonic() >= self._send_at and self._client.service_is_ready():
            self._send_at = time.monotonic() + _FIRST_WAIT * 2 ** len(self._futures)
            self._futures.append(self._client.call_async(self._request))
        return False
