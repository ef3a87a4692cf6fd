import io
import zipfile

from csi_pipeline.delivery.ftp import FtpAccount, fetch_new
from csi_pipeline_tests.ftp_server import HOST, PASSWORD, USER, ftp_server

A, B = "/vendor/basic/a.txt", "/vendor/basic/b.txt"


def zip_of(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


ZIP = zip_of(perf=b"1|2|3")


class Desk:
    """The server's files, and what a user has received of them."""

    def __init__(self, folder):
        self.root, self.state, self.scratch = folder / "server", folder / "state.json", folder / "home" / "scratch"
        self.root.mkdir()
        self.received = {}

    def upload(self, path, data=b"text"):
        target = self.root / path.lstrip("/")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(data)
        return target

    def keep(self, local, name, remote):
        assert (local.parent, name) == (self.scratch, remote.rpartition("/")[2])
        self.received[remote] = local.read_bytes()

    def fetch(self, port, **options):
        account = FtpAccount(HOST, port, USER, **{"password": PASSWORD, "timeout": 5, "quiet": 0} | options)
        try:
            return fetch_new(account, self.state, self.scratch, self.keep, pause=0.01)
        finally:
            assert list(self.scratch.iterdir()) == []

    def poll(self, behaviour=None, without=(), certificate=None, **options):
        with ftp_server(self.root, behaviour=behaviour, without=without, certificate=certificate) as port:
            return self.fetch(port, **options)


def on_command(command, fault, times=1, only=""):
    """A behaviour that calls `fault(handler, argument)` in place of a command, and the list of that command's uses."""
    uses = []

    class Behaviour:
        def process_command(self, name, *args, **kwargs):
            if name == command and args[0].endswith(only):
                uses.append(args[0])
                if len(uses) <= times:
                    return fault(self, args[0])
            return super().process_command(name, *args, **kwargs)

    return Behaviour, uses


def sends(data):
    return lambda handler, _: handler.push_dtp_data(data, cmd="RETR")
