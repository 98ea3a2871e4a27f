"""Sites for the benchmarks, written by `torpor init` and run in a temporary folder."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, redirect_stdout
from pathlib import Path

from torpor.cli import main
from torpor.emulate.emulation import Emulation
from torpor.site.load import load_site
from torpor.store.folder import StateFolder


@contextmanager
def initialised(*flags: object, defaults: str = "") -> Iterator[Path]:
    """`defaults` are further lines of the site's [defaults]."""
    with tempfile.TemporaryDirectory() as folder:
        with redirect_stdout(io.StringIO()):
            assert main(["init", folder, *map(str, flags)]) == 0
        file = Path(folder) / "site.toml"
        file.write_text(file.read_text().replace("[defaults]\n", f"[defaults]\n{defaults}\n"))
        yield file


@contextmanager
def emulated(path: Path, seed: int = 0, loss: float = 0.0) -> Iterator[Emulation]:
    site = load_site(path)
    with tempfile.TemporaryDirectory() as state, closing(Emulation(site, StateFolder(Path(state)), seed, loss)) as run:
        yield run
