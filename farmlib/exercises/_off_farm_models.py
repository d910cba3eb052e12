"""The address from which a released chapter 17 imports its models."""

from farmlib.common import content

_retired = content.load("keys.retired.off_farm")

nurses = _retired.nurses
fish = _retired.fish
power = _retired.power
overbooking = _retired.overbooking
relief = _retired.relief
freight = _retired.freight
fund = _retired.fund
pumps = _retired.pumps
