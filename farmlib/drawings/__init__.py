"""The address from which notebooks import the modules of book/drawings."""

from farmlib.common import content

__path__ = list(content.load("drawings").__path__)
