"""Write problem sets and two exams with fresh numbers, and their answer sheets."""

import argparse
import secrets
import sys
from pathlib import Path

from tools import BUILD, ROOT, users_path
from tools.homework.catalogue import Catalogue, CatalogueError, load
from tools.homework.pages import markdown, page
from tools.homework.paper import draw_all

FOLDER = BUILD / "homework"


def sheets(catalogue: Catalogue, seed: str) -> dict[str, str]:
    """Each file's text, by its place in the folder. Every answer is confirmed first."""
    files: dict[str, str] = {}
    drawn = draw_all(catalogue.papers, catalogue.families, seed)
    for paper in catalogue.papers:
        for questions in drawn[paper.name].values():
            for question in questions:
                question.confirm()
        kind = "exams" if paper.minutes else "problem-sets"
        for answers, name in enumerate([f"{kind}/{paper.name}", f"answers/{paper.name}-answers"]):
            text = markdown(paper, drawn[paper.name], catalogue.chapters, answers=bool(answers))
            files |= {f"{name}.md": text, f"{name}.html": page(text)}
    return files


def write(catalogue: Catalogue, seed: str, folder: Path) -> None:
    """It never overwrites, since a sheet may have been edited, or already handed out."""
    private = folder.is_relative_to(BUILD) and not folder.is_relative_to(BUILD / "html")
    if folder.is_relative_to(ROOT) and not private:
        raise PermissionError(
            f"Answers in {folder} could be committed or published. Name a folder outside the book."
        )
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise FileExistsError(f"{folder} is in use, and nothing is overwritten. Name a new folder.")
    for name, text in sheets(catalogue, seed).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser("python tasks.py homework", description=__doc__)
    parser.add_argument("--seed", help="a private phrase; the same one gives the same papers")
    parser.add_argument("folder", nargs="?", type=users_path, default=str(FOLDER))
    given = parser.parse_args()
    if not (given.seed or "").strip():
        parser.error(f"give a private seed and keep it, such as --seed {secrets.token_hex(8)}")
    try:
        catalogue = load()
        write(catalogue, given.seed, given.folder)
    except OSError as error:
        sys.exit(
            f"Cannot write to {given.folder}: {error.strerror}." if error.errno else str(error)
        )
    except (ArithmeticError, CatalogueError) as error:
        sys.exit(str(error))
    count = len(catalogue.papers)
    print(f"Wrote {count} papers to {given.folder}. Keep exams and answers to yourself.")
    if len(given.seed) < 12:
        print(
            "That seed is short. A student could try seeds until one gives her problem set, and "
            "would then have the exams. For a real class, use 12 characters or more."
        )


if __name__ == "__main__":
    main()
