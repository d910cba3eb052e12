"""The Python packages that the browser gets, each as the files that go into its site-packages."""

import io
import re
import sysconfig
import zipfile
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

from tools import ROOT
from tools.site import sources

BROWSER = Path(__file__).with_name("browser")

#: Taken from this environment, so at the book's pins. Two have compiled parts, and work without.
PINNED = """
    altair asttokens attrs comm cvxpy et-xmlfile executing ipython ipython-pygments-lexers
    ipywidgets jedi jinja2 jsonschema jsonschema-specifications markupsafe matplotlib-inline
    narwhals openpyxl parso prompt-toolkit pure-eval pwlf pygments referencing stack-data tomli-w
    tqdm traitlets typing-extensions wcwidth
""".split()
_LEFT_OUT = re.compile(
    r"^\.\./|__pycache__|\.(so|pyd|dylib|dll)(\.|$)|/tests/|cvxcore/(include|src)|\.libs/"
    r"|\.dist-info/(RECORD|INSTALLER|REQUESTED|direct_url\.json)$"
)

Files = dict[str, bytes]


@dataclass
class Package:
    """``wheel`` is the name and content of one that is served just as its makers built it."""

    name: str
    files: Files = field(default_factory=dict)
    wheel: tuple[str, bytes] | None = None

    def paths(self) -> list[str]:
        inside = zipfile.ZipFile(io.BytesIO(self.wheel[1])).namelist() if self.wheel else []
        return [*self.files, *inside]

    def modules(self) -> set[str]:
        tops = {path.partition("/")[0] for path in self.paths() if path.endswith(".py")}
        return {name for top in tops if (name := top.removesuffix(".py")).isidentifier()}

    def read(self, pattern: str) -> Files:
        own = {path: data for path, data in self.files.items() if re.search(pattern, path)}
        return own | (unzipped(self.wheel[1], pattern) if self.wheel else {})


def unzipped(archive: bytes, wanted: str = "") -> Files:
    """The files in a zip whose paths match."""
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        paths = [path for path in opened.namelist() if not path.endswith("/")]
        return {path: opened.read(path) for path in paths if re.search(wanted, path)}


def zipped(files: Files) -> bytes:
    """The same files give the same bytes, so that a reader's browser keeps what has not changed."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path in sorted(files):
            archive.writestr(zipfile.ZipInfo(path), files[path], zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def extensions() -> Path:
    return Path(sysconfig.get_path("data"), "share", "jupyter", "labextensions")


def gather(official: Files) -> list[Package]:
    kernel = extensions() / "@jupyterlite" / "pyodide-kernel-extension" / "static" / "pypi"
    wheels = {name: data for name, data in official.items() if name.endswith(".whl")}
    for name in ("pyodide_kernel", "ipykernel", "piplite"):
        (path,) = kernel.glob(f"{name}-*.whl")
        wheels[path.name] = path.read_bytes()
    stand_ins = {path.name: path.read_bytes() for path in (BROWSER / "stand_ins").glob("*.py")}
    return [
        *(Package(name.partition("-")[0], wheel=(name, data)) for name, data in wheels.items()),
        *map(_installed, PINNED),
        farmlib(),
        Package("stand-ins", stand_ins),
    ]


def farmlib() -> Package:
    """What the wheel has: farmlib, and the book's content as the package farmbook."""
    ours = {
        path.relative_to(ROOT).as_posix(): path.read_bytes() for path in sources.files(["farmlib"])
    }
    about = f"Metadata-Version: 2.1\nName: farmlib\nVersion: {metadata.version('farmlib')}\n"
    info = f"farmlib-{metadata.version('farmlib')}.dist-info"
    ours |= {f"{info}/METADATA": about.encode(), f"{info}/LICENSE": (ROOT / "LICENSE").read_bytes()}
    content = {
        f"farmbook/{path.relative_to(ROOT / 'book').as_posix()}": path.read_bytes()
        for path in sources.files(sources.CONTENT)
    }
    return Package("farmlib", ours | content)


def _installed(name: str) -> Package:
    paths = [path for path in metadata.files(name) or [] if not _LEFT_OUT.search(path.as_posix())]
    return Package(name, {path.as_posix(): path.read_binary() for path in paths})
