"""The book's papers and their questions' chapters, for holding the teaching plans to them."""

from book.homework.papers import APPLIED, METHODS, PAPERS
from tools.homework import catalogue

__all__ = ["APPLIED", "CHAPTER", "METHODS", "PAPERS"]

CHAPTER = catalogue.load().chapters
