"""The retired keys of the chapter on the farmer's year."""

from farmlib.exercises.keys import Number, exercise

from ..year import charged_rate_key


@exercise
def charge() -> Number:
    return charged_rate_key(8)
