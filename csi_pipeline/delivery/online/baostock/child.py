"""Runs BaoStock's client in a process of its own, which can be killed: a query on each line in, a result on each out.

The client sets no timeout, spins for ever on a closed socket, and prints its errors instead of raising them.
"""

import io
import json
import socket
import sys
from contextlib import redirect_stdout
from typing import Any


def main(host: str, port: str, timeout: str, most_bytes: str) -> None:
    import baostock
    from baostock.common import contants
    from baostock.util import socketutil

    if host:
        contants.BAOSTOCK_SERVER_IP = contants.BAOSTOCK_VIP_SERVER_IP = host
    if port:
        contants.BAOSTOCK_SERVER_PORT = int(port)
    socket.setdefaulttimeout(float(timeout))
    messages: list[str] = []
    send_msg = socketutil.send_msg

    class Guarded(socket.socket):
        received = 0

        def recv(self, size: int, flags: int = 0) -> bytes:
            if not (block := super().recv(size, flags)):
                raise ConnectionError("the server closed the connection")
            Guarded.received += len(block)
            if Guarded.received > int(most_bytes):
                raise ConnectionError("the reply is over the limit of size")
            return block

    def recorded(request: str) -> str:
        # Left to itself, the client takes a page that never came for the end of the result.
        if not (message := send_msg(request)):
            raise ConnectionError
        messages.append(message)
        return str(message)

    socket.socket, socketutil.send_msg = Guarded, recorded  # type: ignore[misc]
    print("ready", flush=True)
    for line in sys.stdin:
        method, arguments = json.loads(line)
        messages.clear()
        Guarded.received = 0
        with redirect_stdout(io.StringIO()) as printed:
            try:
                result = _result(getattr(baostock, method)(**arguments))
            except ConnectionError:
                result = {"silence": " ".join(printed.getvalue().split())}
            except Exception as error:
                result = {"garbled": f"{type(error).__name__}: {error}"}
        print(json.dumps(result | {"messages": messages}), flush=True)


def _result(reply: Any) -> dict[str, Any]:
    rows = []
    while reply.error_code == "0" and reply.next():
        rows.append(reply.get_row_data())
    return {"code": reply.error_code, "text": reply.error_msg, "fields": reply.fields, "rows": rows}


if __name__ == "__main__":
    main(*sys.argv[1:])
