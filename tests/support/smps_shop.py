"""A small problem in SMPS files, for the tests to vary."""

from farmlib.twostage import read_smps

# A newsvendor buys up to 30 at 1, and sells at 3 to a demand of 10 or 20, which are equally likely.
# She buys 20, and her cost is 20 - 3 * 15 = -25.
CORE = """NAME          SHOP
ROWS
 N  COST
 L  CAP
 L  STOCK
 L  DEMAND
COLUMNS
    BUY       COST      1.0            CAP       1.0
    BUY       STOCK     -1.0
    SELL      COST      -3.0           STOCK     1.0
    SELL      DEMAND    1.0
RHS
    B         CAP       30.0           DEMAND    12.0
ENDATA
"""
TIME = """TIME          SHOP
PERIODS
    BUY       CAP       NOW
    SELL      STOCK     LATER
ENDATA
"""
EXPLICIT = """TIME          SHOP
PERIODS       EXPLICIT
    NOW
    LATER
ROWS
    DEMAND    LATER
    CAP       NOW
    STOCK     LATER
COLUMNS
    SELL      LATER
    BUY       NOW
ENDATA
"""


def stoch(text):
    """A stoch file from its lines, with a semicolon between them."""
    return "STOCH         SHOP\n" + text.replace(";", "\n") + "\nENDATA\n"


INDEP = stoch("INDEP DISCRETE; B DEMAND 10.0 LATER 0.5; B DEMAND 20.0 LATER 0.5")
BLOCKS = stoch("BLOCKS DISCRETE; BL D LATER 0.5; B DEMAND 10; BL D LATER 0.5; B DEMAND 20")
SCENARIOS = stoch(
    "SCENARIOS DISCRETE; SC S1 ROOT 0.5 LATER; B DEMAND 10; SC S2 ROOT 0.5 LATER; B DEMAND 20"
)
SHOP = {"cor": CORE, "tim": TIME, "sto": INDEP}


def ending(text):
    return CORE.replace("ENDATA", text.replace(";", "\n") + "\nENDATA")


def saved(folder, **texts):
    folder.mkdir(exist_ok=True)
    for suffix, text in (SHOP | texts).items():
        (folder / f"shop.{suffix}").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def optimum(path):
    return read_smps(path).extensive_form().objective
