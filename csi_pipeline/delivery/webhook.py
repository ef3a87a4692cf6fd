"""Posts alerts to the user's webhook. Its URL usually holds a token, so no message quotes it."""

import base64
import hmac
import json
import os
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

TIMEOUT_SECONDS = 10.0
_HEADING = "csi_pipeline:"  # on every message, so that it can serve as a DingTalk robot's keyword
_CHAT_BYTE_LIMITS = {"wecom": 2048, "dingtalk": 20_000}


class Sent(NamedTuple):
    lines: int  # how many arrived whole, counted from the first
    error: str | None = None


class _NotDelivered(Exception):
    pass


class _RobotRefused(_NotDelivered):
    pass


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *args: Any, **kwargs: Any) -> None:
        return None


def is_configured() -> bool:
    return bool(os.environ.get("CSI_WEBHOOK_URL", "").strip())


def notify(lines: Sequence[str], body_format: str) -> Sent:
    """Post to CSI_WEBHOOK_URL, in as many messages as it takes. Never raises."""
    arrived = 0
    try:
        if body_format == "json":
            try:
                _post({"text": "\n".join([_HEADING, *lines]), "problems": lines})
                return Sent(len(lines))
            except _RobotRefused:  # both robots take the same body, so the smaller limit suits either
                body_format = "wecom"
        for text, lines_ended in _messages(lines, _CHAT_BYTE_LIMITS[body_format]):
            _post({"msgtype": "text", "text": {"content": text}})
            arrived += lines_ended
    except _NotDelivered as error:
        return Sent(arrived, str(error))
    return Sent(arrived)


def _messages(lines: Sequence[str], limit: int) -> Iterator[tuple[str, int]]:
    """Texts of at most `limit` bytes, each with the number of lines that end in it."""
    text, ended = _HEADING, 0
    for line in lines:
        for piece in _pieces(line, limit - len(_HEADING) - 1):
            if len(f"{text}\n{piece}".encode()) > limit:
                yield text, ended
                text, ended = _HEADING, 0
            text += f"\n{piece}"
        ended += 1
    yield text, ended


def _pieces(line: str, most_bytes: int) -> Iterator[str]:
    data = line.encode(errors="replace")
    while data:
        piece = data[:most_bytes].decode(errors="ignore")  # less a character that the cut went through
        yield piece
        data = data[len(piece.encode()) :]


def _post(body: dict[str, Any]) -> None:
    url = os.environ.get("CSI_WEBHOOK_URL", "").strip()
    if not url.lower().startswith(("http://", "https://")):
        raise _NotDelivered("CSI_WEBHOOK_URL must start with http:// or https://.")
    data = json.dumps(body, ensure_ascii=False).encode(errors="replace")
    try:
        request = urllib.request.Request(_signed(url), data, {"Content-Type": "application/json; charset=utf-8"})
        with urllib.request.build_opener(_NoRedirects).open(request, timeout=TIMEOUT_SECONDS) as response:
            reply = response.read(2**16)
    except urllib.error.HTTPError as error:
        error.close()
        redirect = "; redirects are not followed" if 300 <= error.code < 400 else ""
        raise _NotDelivered(f"The webhook answered with HTTP status {error.code}{redirect}.") from None
    except Exception as error:  # an alert that fails must not fail the run that it reports on
        cause = error.reason if isinstance(error, urllib.error.URLError) else error
        name = type(cause if isinstance(cause, Exception) else error).__name__
        raise _NotDelivered(f"The webhook could not be called: {name}.") from None
    if code := _errcode(reply):
        hint = " Check CSI_WEBHOOK_SECRET, the clock, and the robot's keyword and addresses." if code == 310000 else ""
        raise _RobotRefused(f"The webhook refused the message with errcode {code}.{hint}")


def _signed(url: str) -> str:
    """DingTalk's 加签."""
    if not (secret := os.environ.get("CSI_WEBHOOK_SECRET", "").strip()):
        return url
    timestamp = round(time.time() * 1000)
    digest = hmac.digest(secret.encode(), f"{timestamp}\n{secret}".encode(), "sha256")
    query = urllib.parse.urlencode({"timestamp": timestamp, "sign": base64.b64encode(digest)})
    return f"{url}{'&' if '?' in url else '?'}{query}"


def _errcode(reply: bytes) -> int:
    """WeCom and DingTalk refuse a message with status 200 and a code in the body."""
    try:
        return int(json.loads(reply.decode("utf-8-sig", errors="replace"))["errcode"])
    except (ValueError, KeyError, TypeError):
        return 0
