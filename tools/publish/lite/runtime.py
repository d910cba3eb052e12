"""The folder from which the browser loads Python: Pyodide, the packages and their bytecode."""

import hashlib
import json
import shutil
import subprocess
from pathlib import Path

from filelock import FileLock

from tools import BUILD
from tools.publish import programs
from tools.publish.lite.packages import BROWSER, Files, Package, gather, unzipped, zipped
from tools.publish.lite.pyodide import PINS
from tools.site import sources
from tools.site.outputs import BuildError

#: The kernel installs these one by one, which is slow, unless it is told that Pyodide has them.
#: So Pyodide gets an empty archive for each, and the real one comes when it is imported.
KERNEL_NEEDS = ["micropip", "piplite", "ipykernel", "comm", "pyodide-kernel", "jedi", "ipython"]


def folder(official: Files) -> Path:
    """The folder, made now unless it was already made from these sources."""
    own = ["browser/stand_ins", "browser/sitecustomize.py", "browser/precompile.py"]
    own += ["packages.py", "pyodide.json", "runtime.py"]
    made_from = ["farmlib", *sources.CONTENT, "constraints.txt"]
    made_from += [f"tools/publish/lite/{name}" for name in own]
    finished = BUILD / "python" / sources.fingerprint(made_from)[:16]
    with FileLock(BUILD / "python.lock"):
        if not finished.is_dir():
            shutil.rmtree(finished.parent, ignore_errors=True)
            packages, work = gather(official), finished.with_name("draft")
            _write(official, packages, {}, work / "plain")
            run(work / "plain", BROWSER / "precompile.py", work)
            _write(
                official, packages, unzipped((work / "bytecode.zip").read_bytes()), work / "full"
            )
            (work / "full").rename(finished)
            shutil.rmtree(work)
    return finished


def library(folder: Path) -> str:
    """The name of the standard library's archive, which changes with its content."""
    return next(folder.glob("stdlib-*.zip")).name


def run(folder: Path, script: Path, work: Path) -> None:
    """Run a script in the Pyodide of this folder, under Node. It sees ``work`` as /exchange."""
    command = [*programs.command("node"), BROWSER / "node.mjs", folder, library(folder)]
    done = subprocess.run(
        [*map(str, command), script, work], capture_output=True, encoding="utf-8", errors="replace"
    )
    if done.returncode:
        raise BuildError(f"{script.name} failed in Pyodide:\n{(done.stdout + done.stderr)[-4000:]}")


def _write(official: Files, packages: list[Package], bytecode: Files, into: Path) -> None:
    into.mkdir(parents=True)

    def save(name: str, data: bytes) -> dict[str, str]:
        digest = hashlib.sha256(data).hexdigest()
        name = name.format(digest[:12])
        (into / name).write_bytes(data)
        return {name: digest}

    manifest: dict[str, dict[str, str]] = {}
    for package in packages:
        modules = package.modules()
        own = {path: code for path, code in bytecode.items() if _module_of(path) in modules}
        archives = save(*package.wheel) if package.wheel else {}
        if files := package.files | own:
            kind = "-bytecode" if package.wheel else ""
            archives |= save(f"{package.name}{kind}-{{}}.zip", zipped(files))
        manifest |= dict.fromkeys(sorted(modules), archives)

    standard = unzipped(official["python_stdlib.zip"])
    for path, code in bytecode.items():
        if path.startswith("library/") and "book_packages" not in path:
            standard[path.removeprefix("library/")] = code
    standard["sitecustomize.py"] = (BROWSER / "sitecustomize.py").read_bytes()
    standard["book_packages.py"] = f"PACKAGES = {manifest!r}\n".encode()
    save("stdlib-{}.zip", zipped(standard))
    for name in PINS["core"].keys() - {"python_stdlib.zip"}:
        save(name, official[name])

    lock = {}
    for name in KERNEL_NEEDS:
        ((file, digest),) = save(f"empty-for-{name}.zip", zipped({})).items()
        lock[name] = {"name": name, "version": "0", "file_name": file, "sha256": digest}
        lock[name] |= {"install_dir": "site", "package_type": "package"}
    entries = {name: {**entry, "imports": [], "depends": []} for name, entry in lock.items()}
    save("pyodide-lock.json", json.dumps({"info": PINS["info"], "packages": entries}).encode())


def _module_of(bytecode: str) -> str:
    return bytecode.removeprefix("__pycache__/").partition("/")[0].partition(".")[0]
