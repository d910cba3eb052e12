"""The address from which a released chapter 17 imports its models."""

from typing import Any

from farmlib.common import content


def __getattr__(name: str) -> Any:
    return getattr(content.load("keys._off_farm_models"), name)
