"""A real FTP or FTPS server on loopback, for tests."""

import ipaddress
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler, TLS_FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

HOST, USER, PASSWORD = "127.0.0.1", "made-up-desk", "made-up-password"


@contextmanager
def ftp_server(
    root: Path, *, certificate: Path | None = None, without: Collection[str] = (), behaviour: type | None = None
) -> Iterator[int]:
    """Serve `root` to USER, and yield the port.

    With a `certificate` the server insists on TLS. It does not know the commands in `without`. `behaviour` is mixed
    into pyftpdlib's handler, to override its attributes and its methods such as `ftp_RETR`.
    """
    base = TLS_FTPHandler if certificate else FTPHandler
    authorizer = DummyAuthorizer()
    authorizer.add_user(USER, PASSWORD, str(root))
    settings = {
        "authorizer": authorizer,
        "auth_failed_timeout": 0,
        "proto_cmds": {command: rules for command, rules in base.proto_cmds.items() if command not in without},
    }
    if certificate:
        settings |= {"certfile": str(certificate), "tls_control_required": True, "tls_data_required": True}
    handler = type("Handler", (behaviour, base) if behaviour else (base,), settings)
    server = FTPServer((HOST, 0), handler, ioloop=IOLoop())
    stopping = threading.Event()

    def serve() -> None:
        while not stopping.is_set():
            server.ioloop.loop(timeout=0.01, blocking=False)
        server.close_all()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield server.address[1]
    finally:
        stopping.set()
        thread.join()


def ftp_environment(port: int) -> dict[str, str]:
    account = {"CSI_FTP_HOST": HOST, "CSI_FTP_PORT": str(port), "CSI_FTP_USER": USER, "CSI_FTP_PASSWORD": PASSWORD}
    return account | {"CSI_FTP_QUIET_SECONDS": "0"}


def self_signed_certificate(path: Path, address: str = HOST) -> Path:
    """Write a new key and its certificate to one file, which serves as the client's `ca_file` too."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "made-up server")])
    start = datetime.now(UTC) - timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), start, start + timedelta(2))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(private + certificate.public_bytes(pem))
    return path
