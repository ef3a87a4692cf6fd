"""Real FTP and FTPS servers on loopback, for tests: pyftpdlib and vsftpd."""

import ipaddress
import shutil
import socket
import subprocess
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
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


@contextmanager
def vsftpd(root: Path, certificate: Path | None = None, **settings: str) -> Iterator[int]:
    """Serve `root` to anonymous users, and yield the port. Skips the test where vsftpd is not installed."""
    program = shutil.which("vsftpd") or shutil.which("vsftpd", path="/usr/sbin") or pytest.skip("needs vsftpd")
    with socket.create_server((HOST, 0)) as free:
        port = free.getsockname()[1]
    usual = {"listen": "YES", "listen_address": HOST, "listen_port": port, "run_as_launching_user": "YES"}
    usual |= {"anonymous_enable": "YES", "anon_root": root}
    if certificate:
        usual |= {"rsa_cert_file": certificate, "ssl_ciphers": "HIGH"}
        usual |= dict.fromkeys(("ssl_enable", "allow_anon_ssl", "force_anon_data_ssl", "require_ssl_reuse"), "YES")
    config = root.with_name("vsftpd.conf")
    config.write_text("".join(f"{name}={value}\n" for name, value in (usual | settings).items()))
    with subprocess.Popen([program, config], stdin=subprocess.DEVNULL) as server:
        try:
            while not _answers(port):
                assert server.poll() is None, "vsftpd did not start"
                time.sleep(0.01)
            yield port
        finally:
            server.terminate()


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def ftp_environment(port: int) -> dict[str, str]:
    account = {"CSI_FTP_HOST": HOST, "CSI_FTP_PORT": str(port), "CSI_FTP_USER": USER, "CSI_FTP_PASSWORD": PASSWORD}
    return account | {"CSI_FTP_QUIET_SECONDS": "0"}


def self_signed_certificate(path: Path, address: str = HOST) -> Path:
    """Write a new key and its certificate to one file, which serves as the client's `ca_file` too."""
    key = ec.generate_private_key(ec.SECP256R1())
    return _write(path, key, _certificate("server", key, "server", key, _for_address(address)))


def privately_issued_certificate(folder: Path) -> tuple[Path, Path]:
    """A server's file and its CA's. Like those of a plain `openssl req`, they state no key usage."""
    ca_key, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    authority = _certificate("CA", ca_key, "CA", ca_key, x509.BasicConstraints(ca=True, path_length=None))
    issued = _certificate("server", key, "CA", ca_key, _for_address(HOST))
    return _write(folder / "server.pem", key, issued), _write(folder / "ca.pem", ca_key, authority)


def _for_address(address):
    return x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])


def _certificate(subject, key, issuer, issuers_key, extension):
    names = [x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"made-up {name}")]) for name in (issuer, subject)]
    start = datetime.now(UTC) - timedelta(days=1)
    return (
        x509.CertificateBuilder(*names, key.public_key(), x509.random_serial_number(), start, start + timedelta(2))
        .add_extension(extension, critical=False)
        .sign(issuers_key, hashes.SHA256())
    )


def _write(path, key, certificate):
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(private + certificate.public_bytes(pem))
    return path
