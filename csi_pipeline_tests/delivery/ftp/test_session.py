import socket
import ssl

import pytest
from pyftpdlib.handlers import TLS_DTPHandler

from csi_pipeline.errors import CsiError
from csi_pipeline_tests.delivery.ftp.support import A, on_command
from csi_pipeline_tests.ftp_server import HOST, privately_issued_certificate, self_signed_certificate


def test_a_wrong_password_is_tried_once_and_never_quoted(desk):
    behaviour, uses = on_command("PASS", lambda handler, given: handler.respond(f"530 {given} is wrong."), 9)
    with pytest.raises(CsiError, match=r"refused the login: 530 \*\*\* is wrong\. Check CSI_FTP_USER"):
        desk.poll(behaviour, password="mistyped")
    assert uses == ["mistyped"]


def test_a_server_that_cannot_be_reached_is_an_error(desk):
    with socket.socket() as not_listening:
        not_listening.bind((HOST, 0))
        with pytest.raises(CsiError, match=r"Cannot reach the FTP server 127\.0\.0\.1.*tried 3 times"):
            desk.fetch(not_listening.getsockname()[1], timeout=0.5)


def test_tls_protects_the_data_channel_and_resumes_the_session(desk, tmp_path, monkeypatch):
    resumed, wrap = [], ssl.SSLContext.wrap_socket

    def recording(*args, **kwargs):
        channel = wrap(*args, **kwargs)
        resumed.append(channel.session_reused)
        return channel

    monkeypatch.setattr(ssl.SSLContext, "wrap_socket", recording)
    certificate = self_signed_certificate(tmp_path / "server.pem")
    desk.upload(A)
    desk.poll(certificate=certificate, tls=True, ca_file=certificate)
    assert desk.received == {A: b"text"}
    assert resumed == [False] + [True] * 5  # the control channel; three folders, a second listing and the file


@pytest.mark.parametrize("fault", ["unknown issuer", "other address", "no TLS"])
def test_the_login_is_not_sent_to_a_server_that_cannot_prove_itself(desk, tmp_path, fault):
    certificate = self_signed_certificate(tmp_path / "server.pem", "127.0.0.2" if fault == "other address" else HOST)
    behaviour, logins = on_command("USER", None, times=0)
    with pytest.raises(CsiError, match="does not offer the TLS" if fault == "no TLS" else "is not trusted"):
        desk.poll(
            behaviour,
            certificate=None if fault == "no TLS" else certificate,
            tls=True,
            ca_file=None if fault == "unknown issuer" else certificate,
        )
    assert logins == []


def test_a_data_channel_may_close_without_close_notify(desk, tmp_path):
    class Abrupt(TLS_DTPHandler):
        def _do_ssl_shutdown(self):
            closed.append(self)
            self._ssl_established = self._ssl_closing = False
            self.close()

    certificate, closed = self_signed_certificate(tmp_path / "server.pem"), []
    desk.upload(A)
    fetched = desk.poll(type("Closing", (), {"dtp_handler": Abrupt}), (), certificate, tls=True, ca_file=certificate)
    assert (desk.received, fetched.errors) == ({A: b"text"}, []) and closed


def test_a_plain_private_ca_is_trusted_under_the_strict_defaults_of_python_3_13(desk, tmp_path, monkeypatch):
    def strict(**options):
        context = usual(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    usual = ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", strict)
    certificate, authority = privately_issued_certificate(tmp_path)
    desk.upload(A)
    assert desk.poll(certificate=certificate, tls=True, ca_file=authority).kept == [A]


def test_the_advice_is_never_to_set_what_is_set(desk, tmp_path):
    certificate, _ = privately_issued_certificate(tmp_path)
    with pytest.raises(CsiError, match=r"does not follow from .*other\.pem") as raised:
        desk.poll(certificate=certificate, tls=True, ca_file=self_signed_certificate(tmp_path / "other.pem"))
    assert "CSI_FTP_CA_FILE" not in str(raised.value)
