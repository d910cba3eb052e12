"""Answer keys for chapter 17, on problems from other fields. All the numbers are assumed."""

from functools import partial

import numpy as np

from farmlib.exercises.keys import Number, Word, exercise
from farmlib.exercises.models import AVERAGE, FORESIGHT, Data, Model

from . import _off_farm_models as ref


@exercise
def mean_fleet() -> Number:
    probability = np.array([0.5, 0.3, 0.2])
    bookings = np.array([[70, 10], [30, 40], [20, 10]])
    fleet = probability @ bookings
    as_booked = np.minimum(bookings, fleet)
    upgraded = np.minimum(bookings[:, 0] - as_booked[:, 0], fleet[1] - as_booked[:, 1])
    plain = as_booked @ [50, 70] - fleet @ [20, 32]
    profit = plain + 50 * upgraded
    mistakes = {
        "That is the promise. Send the fleet through each real day.": fleet @ [30, 38],
        "On one kind of day a spare large car can be an upgrade.": probability @ plain,
        "An upgraded customer pays for a small car.": probability @ (plain + 70 * upgraded),
        "The days are not equally likely: weight them.": profit.mean(),
        "Those are the takings. She also pays the leases.": probability @ profit + fleet @ [20, 32],
    }
    return Number(probability @ profit, mistakes, tolerance=0.5)


@exercise
def kind() -> Word:
    mistakes = {
        "Simple recourse can make up any shortfall. Can the neighbour?": "simple",
        "Complete recourse copes with any order and any demand at all.": "complete",
        "Look for an order that is allowed and a demand that it cannot meet.": "none",
    }
    return Word("relatively complete", mistakes)


@exercise
def nurses() -> Model:
    base = Data(
        probability=[0.4, 0.3, 0.2, 0.1],
        need=[[60, 50], [80, 40], [100, 30], [140, 20]],
        wage=40,
        agency=[160, 50],
        hours=160,
    )
    trials = {
        "in the example": base,
        "with few hours to roster": base.replace(hours=70, wage=35),
        "with three wards": Data(
            probability=[0.7, 0.3],
            need=[[30, 60, 20], [50, 35, 45]],
            wage=45,
            agency=[90, 110, 200],
            hours=125,
        ),
    }
    mistakes = {
        "Yours moves nurses between wards after the need is known.": partial(
            ref.nurses, pooled=True
        ),
        "The hospital has only so many hours to roster.": partial(ref.nurses, unlimited=True),
        "In yours a ward can never have hours to spare.": partial(ref.nurses, idle=False),
    }
    return Model(ref.nurses, mistakes, trials=trials, random=("need",))


@exercise
def fish() -> Model:
    base = Data(
        probability=[0.5, 0.3, 0.2],
        price=[[2000, 2400, 1500], [2200, 1600, 3600], [1800, 2000, 2000]],
        catch=30,
        room=[20, 20, 20],
        freight=[100, 200, 300],
        cannery_price=1200,
        cannery_limit=15,
    )
    trials = {
        "in the example": base,
        "with a market that can slump": base.replace(
            price=[[2000, 3400, 1500], [2200, 200, 3600], [1800, 1600, 2000]]
        ),
        "with a glut at every market": Data(
            probability=[0.6, 0.4],
            price=[[1900, 2500], [700, 400]],
            catch=25,
            room=[18, 12],
            freight=[150, 250],
            cannery_price=1000,
            cannery_limit=16,
        ),
        "with markets not worth the freight": base.replace(
            freight=[100, 2500, 2600], cannery_price=2100, cannery_limit=25
        ),
    }
    mistakes = {
        "Yours never sells to the cannery.": partial(ref.fish, cannery=False),
        "The cannery's limit is on all the markets together.": partial(ref.fish, limit_each=True),
        "Yours sells the same fish twice.": partial(ref.fish, twice=True),
    }
    return Model(ref.fish, mistakes, trials=trials, random=("price",))


@exercise
def power() -> Model:
    base = Data(
        probability=[0.55, 0.4, 0.05],
        demand=[80, 100, 140],
        available=[[0.6, 1, 1], [0.3, 1, 1], [0.05, 1, 1]],
        capital=[12, 20, 8],
        fuel=[0, 30, 90],
        limit=[100, 200, 200],
    )
    trials = {
        "in the example": base,
        "with little room for the cheapest plant to build": base.replace(limit=[150, 200, 25]),
        "with a breakdown": Data(
            probability=[0.4, 0.3, 0.2, 0.1],
            demand=[50, 70, 90, 75],
            available=[[1, 1], [1, 0.9], [1, 0.9], [0.5, 1]],
            capital=[25, 9],
            fuel=[20, 70],
            limit=[120, 100],
        ),
    }
    mistakes = {
        "Yours can always run a plant at its full capacity.": partial(ref.power, always_on=True),
        "Yours builds more than there is room for.": partial(ref.power, unlimited=True),
        "Yours sets the output before the hour is known.": partial(ref.power, adapts=False),
    }
    return Model(ref.power, mistakes, trials=trials, random=("demand", "available"))


@exercise
def overbooking() -> Model:
    base = Data(
        probability=[0.3, 0.5, 0.2],
        show=[[0.7, 0.85], [0.8, 0.9], [0.95, 1]],
        fare=[300, 120],
        requests=[40, 100],
        seats=100,
        compensation=400,
        promise=1,
    )
    trials = {
        "in the example": base,
        "with a promise that is easy to keep": base.replace(promise=6, compensation=450),
        "with more dear requests than seats": Data(
            probability=[0.75, 0.25],
            show=[[0.7, 0.8, 0.9], [0.9, 0.95, 1]],
            fare=[400, 250, 90],
            requests=[30, 60, 50],
            seats=60,
            compensation=500,
            promise=2,
        ),
    }
    mistakes = {
        "The promise is about the average flight, and yours keeps it on every one.": partial(
            ref.overbooking, promise="always"
        ),
        "Yours does not keep the airline's promise.": partial(ref.overbooking, promise="never"),
        "In yours an empty seat cancels a bumped passenger.": partial(ref.overbooking, signed=True),
    }
    return Model(ref.overbooking, mistakes, trials=trials, random=("show",))


@exercise
def relief() -> Model:
    base = Data(
        probability=[0.4, 0.3, 0.3],
        need=[[0, 0], [1000, 0], [0, 1000]],
        rent=[3000, 3000, 3000],
        room=[1200, 1200, 1200],
        kit_price=10,
        haul=[[1, 12], [4, 4], [12, 1]],
        airlift=80,
    )
    trials = {
        "in the example": base,
        "when the towns flood together": base.replace(
            probability=[0.7, 0.3], need=[[0, 0], [1000, 1000]]
        ),
        "with small depots and a rare great flood": Data(
            probability=[0.5, 0.3, 0.15, 0.05],
            need=[[100, 0, 50], [300, 200, 0], [0, 400, 350], [700, 600, 500]],
            rent=[900, 1500],
            room=[250, 400],
            kit_price=8,
            haul=[[2, 6, 9], [7, 3, 2]],
            airlift=70,
        ),
    }
    mistakes = {
        "Yours rents part of a depot, for part of the rent.": partial(ref.relief, whole=False),
        "Yours keeps kits in a depot that it has not rented.": partial(ref.relief, tied=False),
        "Yours pays only for the kits that it sends. They are bought before the flood.": partial(
            ref.relief, stock_late=True
        ),
    }
    return Model(ref.relief, mistakes, trials=trials, random=("need",))


@exercise
def freight() -> Model:
    base = Data(
        probability=[0.5, 0.3, 0.2],
        load=[45, 50, 70],
        rail_price=30,
        truck_size=[20],
        truck_price=[1000],
    )
    two_kinds = Data(
        probability=[0.4, 0.3, 0.2, 0.1],
        load=[22.5, 37.5, 61, 90],
        rail_price=28,
        truck_size=[8, 24],
        truck_price=[520, 1100],
    )
    trials = {
        "in the example": base,
        "with two kinds of truck": two_kinds,
        "when rail is dear": base.replace(rail_price=75),
    }
    mistakes = {
        "Yours hires part of a truck, for part of the price.": partial(ref.freight, whole=False),
        "Yours hires the trucks before the load is known.": partial(ref.freight, hired_early=True),
    }
    return Model(ref.freight, mistakes, trials=trials, random=("load",))


@exercise
def fund() -> Model:
    rise, fall = [1.3, 1.05], [0.9, 1.05]
    base = Data(
        probability=[[0.36, 0.24], [0.24, 0.16]],
        first_growth=[rise, fall],
        second_growth=[[rise, fall], [rise, fall]],
        savings=100,
        target=105,
        penalty=5,
    )
    trials = {
        "in the example": base,
        "with a target that is easy to reach": base.replace(target=60),
        "when a fall makes another likelier": Data(
            probability=[[0.3, 0.15, 0.05], [0.1, 0.15, 0.25]],
            first_growth=[[1.4, 1.1, 1.02], [0.8, 1.04, 1.02]],
            second_growth=[
                [[1.35, 1.0, 1.03], [1.05, 1.1, 1.03], [0.7, 1.02, 1.03]],
                [[1.45, 0.95, 1.01], [1.0, 1.12, 1.01], [0.8, 1.0, 1.01]],
            ],
            savings=50,
            target=55,
            penalty=4,
        ),
    }
    mistakes = {
        FORESIGHT: partial(ref.fund, knows="everything"),
        AVERAGE: partial(ref.fund, knows="the mean"),
        "Yours sees the second period's growth before it reinvests.": partial(
            ref.fund, knows="the end, at half time"
        ),
        "Yours never trades at half time.": partial(ref.fund, trades=False),
    }
    return Model(ref.fund, mistakes, trials=trials)


@exercise
def pumps() -> Model:
    base = Data(
        fee=[0, 5, 14],
        chance=[[0.2, 0.4, 0.4], [0.5, 0.4, 0.1], [0.8, 0.18, 0.02]],
        failures=[0, 2, 6],
        spare_price=3,
        rush_price=10,
        shelf=8,
    )
    trials = {
        "in the example": base,
        "with a small shelf": Data(
            fee=[2, 30],
            chance=[[0.1, 0.2, 0.4, 0.3], [0.4, 0.3, 0.2, 0.1]],
            failures=[0, 1, 4, 7],
            spare_price=2,
            rush_price=12,
            shelf=3,
        ),
        "when a spare costs more than a rush order": base.replace(spare_price=11),
    }
    mistakes = {
        FORESIGHT: partial(ref.pumps, knows="everything"),
        AVERAGE: partial(ref.pumps, knows="the mean"),
        "In yours the contract does not change the probabilities.": partial(
            ref.pumps, knows="the first row"
        ),
        "Yours stocks more spares than there is room for.": partial(ref.pumps, unlimited=True),
        "Yours pays for failures under contracts not signed.": partial(ref.pumps, all_pay=True),
    }
    return Model(ref.pumps, mistakes, trials=trials)
