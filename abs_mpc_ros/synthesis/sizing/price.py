"""The search for a price of cost at which the sized policy still meets the probability.

With `leak = 1e-9 + price * stage cost`, a value is still a bound on the probability, but now
prefers cheap routes: it is about the probability less the price times the worst-case cost.
"""

import numpy as np

from ...model.arrays import FloatArray
from ...policy.certificate import Certificate
from ...policy.position import initial_value
from ..tight.schedule import Solution
from ..tight.value_iteration import ActionSearch, Tables
from .sets import Sizing

# What cost takes off the start's value. Evaluating the final sets wins most of it back, so it may
# be several times the probability to spare. It must leave the values well above 0.
_DROP_PER_SPARE = 4.0
_LARGEST_DROP = 0.4
_ATTEMPTS = 4


def cheapest_policy(search: ActionSearch, safest: Solution) -> tuple[Certificate, FloatArray]:
    """Sized sets and their cost to go. They meet the probability if the `safest` tables do."""
    mission = search.mission
    best, required = initial_value(mission, safest.tables.values), mission.task.probability or 0.0
    spare = best - required
    if spare > 0:
        drop = min(_DROP_PER_SPARE * spare, _LARGEST_DROP * best)
        price, tables = _calibrate(search, best, drop)
        for _ in range(_ATTEMPTS):
            certificate, cost_to_go = Sizing(search, tables, price).complete(safest)
            bound = initial_value(mission, certificate.values)
            if bound >= required and bound > 0:
                return certificate, cost_to_go
            # The values stay a certificate at a lower price, so they are the next start.
            price *= float(np.clip(0.7 * spare / (best - bound), 0.1, 0.6))
            _solve(search, tables, price)
    return Sizing(search, safest.tables, search.tie_price).complete(safest)


def _calibrate(search: ActionSearch, best: float, drop: float) -> tuple[float, Tables]:
    """A price that takes about `drop` off the start's value, and the tables at that price."""
    price = drop / (search.typical_cost * max(1.0, search.resolution.steps))
    tables = Tables.empty(search.mission)
    for attempt in range(_ATTEMPTS):
        _solve(search, tables, price)
        value = initial_value(search.mission, tables.values)
        factor = drop / max(best - value, 1e-3 * drop) if value > 0 else 0.1
        if 0.5 <= factor <= 4 or value >= best or attempt == _ATTEMPTS - 1:
            break
        price *= factor
        if factor > 1:
            tables = Tables.empty(search.mission)
    return price, tables


def _solve(search: ActionSearch, tables: Tables, price: float) -> None:
    search.solve(tables, price, tolerance=min(0.1 * price * search.typical_cost, 1e-4))
