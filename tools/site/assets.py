"""The two files that the site offers besides its pages: the charts' script and farmlib's wheel."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tools import BUILD, ROOT
from tools.site import sources
from tools.site.outputs import BuildError

_MADE_FROM = (*sources.ENGINE, *sources.CONTENT)


def folder() -> Path:
    """The folder that holds them, made now unless it was already made from these sources."""
    home = BUILD / "assets"
    wanted = sources.fingerprint(_MADE_FROM)
    finished = home / wanted[:16]
    if not finished.is_dir():
        shutil.rmtree(home, ignore_errors=True)
        draft = home / "draft"
        draft.mkdir(parents=True)
        _write_chart_script(draft)
        _write_wheel(draft)
        if sources.fingerprint(_MADE_FROM) != wanted:
            raise BuildError("A file changed while the wheel was made. Build again.")
        draft.rename(finished)
    return finished


def _write_chart_script(into: Path) -> None:
    import altair as alt
    import vl_convert

    drawing = (ROOT / "book" / "_ext" / "draw_charts.js").read_text(encoding="utf-8")
    vega_lite = ".".join(alt.SCHEMA_VERSION.split(".")[:2])
    bundle = vl_convert.javascript_bundle(drawing, vl_version=vega_lite)
    (into / "vega-bundle.js").write_text(f"(()=>{{{bundle}\n}})();", encoding="utf-8")


def _write_wheel(into: Path) -> None:
    """Build from a clean copy, so that no leftover of an earlier build gets in."""
    with tempfile.TemporaryDirectory() as copy:
        for path in sources.files(["farmlib", *sources.CONTENT, "pyproject.toml", "LICENSE"]):
            target = Path(copy, path.relative_to(ROOT))
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, target)
        command = [
            sys.executable,
            "-m",
            "build",
            "--wheel",
            "--no-isolation",
            "-o",
            str(into),
            copy,
        ]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise BuildError(f"farmlib's wheel did not build:\n{done.stdout}{done.stderr}")
