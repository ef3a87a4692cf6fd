"""What commit df65cc0, the release with format version 1, promised. Never make these files anew from later code.

`names.json` is what `names.public_names` gave there. `home.tar.xz` is a home that it wrote from made-up files: every
vendor file type and market input, a corrected file, a refused one and a withdrawn one.
"""

import tarfile
from pathlib import Path

from csi_pipeline.home import Home


def released_home(folder):
    with tarfile.open(Path(__file__).with_name("home.tar.xz")) as packed:
        packed.extractall(folder, filter="data")
    return Home(Path(folder, "home").resolve())
