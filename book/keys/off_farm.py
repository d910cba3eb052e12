"""Keys for the chapter on problems from other fields. All the numbers are assumed."""

import cvxpy as cp
import numpy as np

from farmlib.exercises.keys import Number, Word, exercise
from farmlib.exercises.models import AVERAGE, FORESIGHT, Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models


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


class Nurses(Formulation):
    """The roster is the only variable. The agency supplies the positive part of each shortage."""

    def variables(self, data: Data) -> None:
        self.rostered = cp.Variable(len(data.agency), nonneg=True, name="rostered")

    @rule
    def within_hours(self, data: Data) -> cp.Constraint:
        return cp.sum(self.rostered) <= data.hours

    def shortfall(self, data: Data) -> cp.Expression:
        """In hours, for each scenario and ward."""
        return cp.pos(data.need - self.rostered[None, :])

    def objective(self, data: Data) -> cp.Minimize:
        wages = data.wage * cp.sum(self.rostered)
        agency_bill = self.shortfall(data) @ data.agency
        return cp.Minimize(wages + data.probability @ agency_bill)


class NursesMovedBetweenWards(Nurses):
    advice = "Yours moves nurses between wards after the need is known."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.on_ward = cp.Variable(data.need.shape, nonneg=True)

    @rule
    def within_roster(self, data: Data) -> cp.Constraint:
        return cp.sum(self.on_ward, axis=1) <= cp.sum(self.rostered)

    def shortfall(self, data: Data) -> cp.Expression:
        return cp.pos(data.need - self.on_ward)


class UnlimitedHours(Nurses):
    advice = "The hospital has only so many hours to roster."

    def within_hours(self, data: Data) -> list[cp.Constraint]:
        return []


class NoSpareHours(Nurses):
    advice = "In yours a ward can never have hours to spare."

    @rule
    def never_idle(self, data: Data) -> cp.Constraint:
        return self.rostered <= data.need.min(axis=0)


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
    mistakes = wrong_models(NursesMovedBetweenWards, UnlimitedHours, NoSpareHours)
    return Model(Nurses.build, mistakes, trials=trials, random=("need",))


class Fish(Formulation):
    """The recourse is what goes to the cannery. The rest is sold at the market where it lies."""

    def variables(self, data: Data) -> None:
        self.sent = cp.Variable(len(data.room), bounds=[0, data.room], name="sent")
        self.canned = cp.Variable(data.price.shape, nonneg=True)  # scenarios x markets

    @rule
    def within_catch(self, data: Data) -> cp.Constraint:
        return cp.sum(self.sent) <= data.catch

    @rule
    def canned_was_sent(self, data: Data) -> cp.Constraint:
        return self.canned <= self.sent[None, :]

    @rule
    def within_cannery_limit(self, data: Data) -> cp.Constraint:
        return cp.sum(self.canned, axis=1) <= data.cannery_limit

    def market_sales(self, data: Data) -> cp.Expression:
        return cp.sum(cp.multiply(data.price, self.sent[None, :] - self.canned), axis=1)

    def objective(self, data: Data) -> cp.Maximize:
        cannery_sales = data.cannery_price * cp.sum(self.canned, axis=1)
        sales = self.market_sales(data) + cannery_sales
        return cp.Maximize(data.probability @ sales - data.freight @ self.sent)


class CanneryLeftOut(Fish):
    advice = "Yours never sells to the cannery."

    def reading(self, data: Data) -> Data:
        return data.replace(cannery_limit=0)


class CanneryLimitAtEachMarket(Fish):
    advice = "The cannery's limit is on all the markets together."

    def within_cannery_limit(self, data: Data) -> cp.Constraint:
        return self.canned <= data.cannery_limit


class FishSoldTwice(Fish):
    advice = "Yours sells the same fish twice."

    def market_sales(self, data: Data) -> cp.Expression:
        return data.price @ self.sent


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
    mistakes = wrong_models(CanneryLeftOut, CanneryLimitAtEachMarket, FishSoldTwice)
    return Model(Fish.build, mistakes, trials=trials, random=("price",))


class Power(Formulation):
    """The recourse is the share of each scenario's demand that each kind of plant supplies."""

    def variables(self, data: Data) -> None:
        self.built = cp.Variable(len(data.limit), nonneg=True, name="built")
        self.share = cp.Variable(data.available.shape, nonneg=True)  # scenarios x kinds

    def output(self, data: Data) -> cp.Expression:
        return cp.multiply(data.demand[:, None], self.share)

    @rule
    def demand_met(self, data: Data) -> cp.Constraint:
        return cp.sum(self.share, axis=1) >= 1

    @rule
    def within_capacity(self, data: Data) -> list[cp.Constraint]:
        output = self.output(data)
        return [output[s] <= cp.multiply(row, self.built) for s, row in enumerate(data.available)]

    @rule
    def room_to_build(self, data: Data) -> cp.Constraint:
        return self.built <= data.limit

    def objective(self, data: Data) -> cp.Minimize:
        fuel_bill = self.output(data) @ data.fuel
        return cp.Minimize(data.capital @ self.built + data.probability @ fuel_bill)


class AlwaysAvailable(Power):
    advice = "Yours can always run a plant at its full capacity."

    def reading(self, data: Data) -> Data:
        return data.replace(available=np.ones(data.available.shape))


class UnlimitedBuilding(Power):
    advice = "Yours builds more than there is room for."

    def room_to_build(self, data: Data) -> list[cp.Constraint]:
        return []


class OutputSetInAdvance(Power):
    advice = "Yours sets the output before the hour is known."

    @rule
    def same_output(self, data: Data) -> cp.Constraint:
        output = self.output(data)
        return output == output[[0]]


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
    mistakes = wrong_models(AlwaysAvailable, UnlimitedBuilding, OutputSetInAdvance)
    return Model(Power.build, mistakes, trials=trials, random=("demand", "available"))


class Overbooking(Formulation):
    """The tickets are the only variable. Those bumped are the positive part of the excess."""

    def variables(self, data: Data) -> None:
        self.sold = cp.Variable(len(data.fare), bounds=[0, data.requests], name="sold")

    def bumped(self, data: Data) -> cp.Expression:
        return cp.pos(data.show @ self.sold - data.seats)

    @rule
    def promise_kept(self, data: Data) -> cp.Constraint:
        return data.probability @ self.bumped(data) <= data.promise

    def objective(self, data: Data) -> cp.Maximize:
        compensation = data.compensation * self.bumped(data)
        return cp.Maximize(data.fare @ self.sold - data.probability @ compensation)


class PromiseOnEveryFlight(Overbooking):
    advice = "The promise is about the average flight, and yours keeps it on every one."

    def promise_kept(self, data: Data) -> cp.Constraint:
        return self.bumped(data) <= data.promise


class PromiseLeftOut(Overbooking):
    advice = "Yours does not keep the airline's promise."

    def promise_kept(self, data: Data) -> list[cp.Constraint]:
        return []


class EmptySeatsCancelBumping(Overbooking):
    advice = "In yours an empty seat cancels a bumped passenger."

    def bumped(self, data: Data) -> cp.Expression:
        return data.show @ self.sold - data.seats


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
    mistakes = wrong_models(PromiseOnEveryFlight, PromiseLeftOut, EmptySeatsCancelBumping)
    return Model(Overbooking.build, mistakes, trials=trials, random=("show",))


class Relief(Formulation):
    """Each scenario has a table of kits trucked, by depot and town. The rest is flown in."""

    def variables(self, data: Data) -> None:
        self.rented = cp.Variable(len(data.rent), boolean=True)
        self.stock = cp.Variable(len(data.rent), nonneg=True, name="stock")
        self.trucked = [cp.Variable(data.haul.shape, nonneg=True) for _ in data.probability]

    def flown(self, data: Data) -> cp.Expression:
        """For each scenario and town."""
        return data.need - cp.vstack([cp.sum(table, axis=0) for table in self.trucked])

    @rule
    def within_room(self, data: Data) -> cp.Constraint:
        return self.stock <= cp.multiply(data.room, self.rented)

    @rule
    def within_stock(self, data: Data) -> list[cp.Constraint]:
        return [cp.sum(table, axis=1) <= self.stock for table in self.trucked]

    @rule
    def within_need(self, data: Data) -> cp.Constraint:
        return self.flown(data) >= 0

    def kit_cost(self, data: Data) -> cp.Expression:
        return data.kit_price * cp.sum(self.stock)

    def objective(self, data: Data) -> cp.Minimize:
        first_stage = data.rent @ self.rented + self.kit_cost(data)
        haulage = cp.hstack([cp.sum(cp.multiply(data.haul, table)) for table in self.trucked])
        airlift = data.airlift * cp.sum(self.flown(data), axis=1)
        return cp.Minimize(first_stage + data.probability @ (haulage + airlift))


class FractionalDepots(Relief):
    advice = "Yours rents part of a depot, for part of the rent."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.rented = cp.Variable(len(data.rent), bounds=[0, 1])


class StockWithoutRenting(Relief):
    advice = "Yours keeps kits in a depot that it has not rented."

    def within_room(self, data: Data) -> cp.Constraint:
        return self.stock <= data.room


class KitsPaidForWhenSent(Relief):
    advice = "Yours pays only for the kits that it sends. They are bought before the flood."

    def kit_cost(self, data: Data) -> cp.Expression:
        sent = cp.hstack([cp.sum(table) for table in self.trucked])
        return data.kit_price * data.probability @ sent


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
    mistakes = wrong_models(FractionalDepots, StockWithoutRenting, KitsPaidForWhenSent)
    return Model(Relief.build, mistakes, trials=trials, random=("need",))


class Freight(Formulation):
    """Each scenario chooses the tonnes that go by road, and whole trucks to carry them."""

    def variables(self, data: Data) -> None:
        self.booked = cp.Variable(nonneg=True, name="booked")
        self.by_road = cp.Variable(len(data.load), nonneg=True)
        self.trucks = cp.Variable((len(data.load), len(data.truck_size)), integer=True)

    @rule
    def no_negative_trucks(self, data: Data) -> cp.Constraint:
        return self.trucks >= 0

    @rule
    def fits_on_train(self, data: Data) -> cp.Constraint:
        return data.load - self.by_road <= self.booked

    @rule
    def fits_on_trucks(self, data: Data) -> cp.Constraint:
        return self.by_road <= self.trucks @ data.truck_size

    def objective(self, data: Data) -> cp.Minimize:
        truck_bill = self.trucks @ data.truck_price
        return cp.Minimize(data.rail_price * self.booked + data.probability @ truck_bill)


class FractionalTrucks(Freight):
    advice = "Yours hires part of a truck, for part of the price."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.trucks = cp.Variable(self.trucks.shape)


class TrucksHiredInAdvance(Freight):
    advice = "Yours hires the trucks before the load is known."

    @rule
    def same_trucks(self, data: Data) -> cp.Constraint:
        return self.trucks == self.trucks[[0]]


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
    mistakes = wrong_models(FractionalTrucks, TrucksHiredInAdvance)
    return Model(Freight.build, mistakes, trials=trials, random=("load",))


class Fund(Formulation):
    """Each path has a copy of both portfolios, tied where she cannot tell the paths apart.

    The paths are in the order of ``probability.ravel()``: by outcome, and then by branch.
    """

    def variables(self, data: Data) -> None:
        paths = data.probability.size
        assets = data.first_growth.shape[1]
        self.first = cp.Variable((paths, assets), nonneg=True, name="first")
        self.second = cp.Variable((paths, assets), nonneg=True, name="second")

    def at_half_time(self, data: Data) -> cp.Expression:
        """What the first portfolio has grown to, for each path and asset."""
        branches = data.probability.shape[1]
        return cp.multiply(np.repeat(data.first_growth, branches, axis=0), self.first)

    @rule
    def all_invested(self, data: Data) -> cp.Constraint:
        return cp.sum(self.first, axis=1) == data.savings

    @rule
    def all_reinvested(self, data: Data) -> cp.Constraint:
        return cp.sum(self.second, axis=1) == cp.sum(self.at_half_time(data), axis=1)

    @rule
    def first_at_root(self, data: Data) -> cp.Constraint:
        return self.first == self.first[[0]]

    @rule
    def second_at_node(self, data: Data) -> cp.Constraint:
        outcomes, branches = data.probability.shape
        first_path = np.repeat(np.arange(outcomes) * branches, branches)  # of the same outcome
        return self.second == self.second[first_path]

    def objective(self, data: Data) -> cp.Maximize:
        growth = data.second_growth.reshape(self.second.shape)
        surplus = cp.sum(cp.multiply(growth, self.second), axis=1) - data.target
        score = cp.minimum(surplus, data.penalty * surplus)
        return cp.Maximize(data.probability.ravel() @ score)


class PortfoliosForEachPath(Fund):
    advice = FORESIGHT

    def first_at_root(self, data: Data) -> list[cp.Constraint]:
        return []

    def second_at_node(self, data: Data) -> list[cp.Constraint]:
        return []


class AverageGrowth(Fund):
    advice = AVERAGE

    def reading(self, data: Data) -> Data:
        first = data.probability.sum(axis=1) @ data.first_growth
        second = np.tensordot(data.probability, data.second_growth, axes=2)
        return data.replace(probability=[[1.0]], first_growth=[first], second_growth=[[second]])


class EndSeenAtHalfTime(Fund):
    advice = "Yours sees the second period's growth before it reinvests."

    def second_at_node(self, data: Data) -> list[cp.Constraint]:
        return []


class NoTradeAtHalfTime(Fund):
    advice = "Yours never trades at half time."

    def all_reinvested(self, data: Data) -> cp.Constraint:
        return self.second == self.at_half_time(data)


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
    mistakes = wrong_models(
        PortfoliosForEachPath, AverageGrowth, EndSeenAtHalfTime, NoTradeAtHalfTime
    )
    return Model(Fund.build, mistakes, trials=trials)


class Pumps(Formulation):
    """There is one stock of spares, and one bill for the pumps.

    The bill covers each contract's expected cost, unless a big M lifts it as not signed.
    """

    def variables(self, data: Data) -> None:
        self.signed = cp.Variable(len(data.fee), boolean=True, name="signed")
        self.spares = cp.Variable(nonneg=True, name="spares")
        self.bill = cp.Variable()

    def spares_cost(self, data: Data) -> cp.Expression:
        return data.spare_price * self.spares

    def rush_cost(self, data: Data) -> cp.Expression:
        """Its expected value under each contract."""
        return data.rush_price * data.chance @ cp.pos(data.failures - self.spares)

    @rule
    def one_contract(self, data: Data) -> cp.Constraint:
        return cp.sum(self.signed) == 1

    @rule
    def within_shelf(self, data: Data) -> cp.Constraint:
        return self.spares <= data.shelf

    @rule
    def bill_of_signed_contract(self, data: Data) -> cp.Constraint:
        big_m = (data.spare_price + data.rush_price) * data.failures.max()
        cost = self.spares_cost(data) + self.rush_cost(data)
        return self.bill >= cost - big_m * (1 - self.signed)

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(data.fee @ self.signed + self.bill)


class SparesForEachScenario(Pumps):
    advice = FORESIGHT

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.spares = cp.Variable(len(data.failures), nonneg=True)

    def spares_cost(self, data: Data) -> cp.Expression:
        return data.spare_price * data.chance @ self.spares


class AverageFailures(Pumps):
    advice = AVERAGE

    def rush_cost(self, data: Data) -> cp.Expression:
        return data.rush_price * cp.pos(data.chance @ data.failures - self.spares)


class SameOddsUnderEveryContract(Pumps):
    advice = "In yours the contract does not change the probabilities."

    def reading(self, data: Data) -> Data:
        return data.replace(chance=np.tile(data.chance[0], (len(data.fee), 1)))


class UnlimitedShelf(Pumps):
    advice = "Yours stocks more spares than there is room for."

    def within_shelf(self, data: Data) -> list[cp.Constraint]:
        return []


class UnsignedContractsBilled(Pumps):
    advice = "Yours pays for failures under contracts not signed."

    def objective(self, data: Data) -> cp.Minimize:
        without_spares = data.rush_price * data.chance @ data.failures
        return cp.Minimize(super().objective(data).expr + without_spares @ (1 - self.signed))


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
    mistakes = wrong_models(
        SparesForEachScenario,
        AverageFailures,
        SameOddsUnderEveryContract,
        UnlimitedShelf,
        UnsignedContractsBilled,
    )
    return Model(Pumps.build, mistakes, trials=trials)
