"""The resolutions worth trying on a mission, and what each would take."""

import math
from dataclasses import dataclass, field, replace
from functools import cache

from ...model.mission import Mission
from ...policy.certificate import Hints
from ...policy.hint_limits import limited
from ..backup.elimination import PIECES, SLICE, Elimination, Piecewise
from ..backup.interface import Backup
from ..backup.local import Local, local_order
from ..backup.window_bound import MAX_WINDOW
from ..progress import SECOND
from .survey import Survey

FINEST = 64
"""Sub-cells. They blur a step by one 64th of a cell, beside the whole cell that it starts from."""

_COARSEST = 8  # fewer would save no time
_MAX_LINE = 1 << 20  # sub-cells along one axis
_CHEAP = 0.6 * SECOND  # below this, the tighter of two choices wins whatever it costs
_HANDY = 3 * SECOND  # below this, `Elimination` stands ready to take over from `Local`
_ONE_PASS = 30 * SECOND  # for twice the coarsest with `within`, where refining would start afresh
_BRISK = 0.25  # the share of the work planned for `Elimination` that it takes if nothing creeps
_DEARER = 1.3  # how much more than the coarsest the first resolution may cost
_LARGE = 4e9  # bytes, from which the leaner backup wins even if it is a few times slower
_FIRST_BINS, _MOST_BINS = 64, 512  # of one variable
_FIRST_IMAGES, _MOST_IMAGES = 10_000_000, 100_000_000  # cells x actions x bins


@dataclass(frozen=True)
class Resolution:
    """A backup, with its sub-cells per state, its bins per variable and its order of axes.

    `work` is a guess at solving the task with it, `memory` at the bytes that it holds, and `steps`
    at the length of a run. After `most_work`, creeping values may be left to the next one.
    """

    backup: type[Backup]
    subcells: tuple[int, ...]
    bins: tuple[int, ...]
    order: tuple[int, ...]
    work: float = 0.0
    memory: float = 0.0
    steps: float = 1.0
    most_work: float = field(default=math.inf, compare=False)

    def hints(self, earlier: Hints | None = None) -> Hints:
        """What the checker needs for values from here, and for any that rest on `earlier` hints."""
        if self.backup is Local:
            return Hints((1,) * len(self.order), self.bins, order=self.order, local=self.subcells)
        local = () if earlier is None else earlier.local
        pieces = PIECES if self.backup is Piecewise else 1
        return Hints(self.subcells, self.bins, order=self.order, local=local, pieces=pieces)


def resolutions(mission: Mission) -> list[Resolution]:
    """The resolutions in the order in which to try them. Each refines the one before.

    `Local` goes first where it is the quicker. `Elimination` follows with ever more
    sub-cells and bins, and in pieces where that is cheap. A number under `abstraction.subcells`
    allows one resolution only.
    """
    surveys = cache(lambda bins: [Survey(mode, bins) for _, mode in mission.modes])
    fixed = mission.abstraction.subcells
    bins = (
        _bins(mission, 8 * fixed, _MOST_IMAGES)
        if fixed
        else _bins(mission, _FIRST_BINS, _FIRST_IMAGES)
    )
    order = surveys(bins)[0].order(fixed or 2 * _COARSEST)

    def eliminating(subcells: int, bins: tuple[int, ...]) -> Resolution:
        return _eliminating(mission, surveys(bins), subcells, bins, order)

    counts = (
        [fixed]
        if fixed
        else [_COARSEST << power for power in range(6 if mission.task.within else 4)]
    )
    options = [eliminating(count, bins) for count in counts]
    affordable = max(_CHEAP, _DEARER * options[0].work)
    start = max(i for i, option in enumerate(options) if option.work <= affordable)
    if mission.task.within and not fixed and options[1].work < _ONE_PASS:
        start = max(start, 1)
    plan = [options[start]]
    if not fixed:
        finest = counts[-1]
        plan.append(
            eliminating(min(4 * counts[start], finest), _bins(mission, 128, 4 * _FIRST_IMAGES))
        )
        plan.append(eliminating(finest, _bins(mission, _MOST_BINS, _MOST_IMAGES)))
        plan[1:] = _in_pieces(surveys(bins), options[start:]) or plan[1:]
    survey, *others = surveys(bins)
    dearest = eliminating(FINEST, bins).work
    first = None if others else _image_by_image(mission, survey, options[0], dearest)
    if first is not None:
        plan = [first] if fixed else [first, *plan]
        if not any(mission.dynamics.additive):  # then the backups differ in speed alone
            plan = [_local(mission, surveys(each.bins)[0], 1, each.bins, order) for each in plan]
    return list(dict.fromkeys(plan))


def _in_pieces(surveys: list[Survey], options: list[Resolution]) -> list[Resolution]:
    """The finest of `options` that is handy as `Piecewise`, and then the finest of all.

    Only those count that have fine sub-cells on two axes and no bins. Others would gain little.
    """
    images = sum(survey.images for survey in surveys)
    cut = [
        replace(
            each,
            backup=Piecewise,
            work=PIECES * each.work,
            memory=PIECES * each.memory + 28 * images,
        )
        for each in options
        if not each.bins and sum(count >= FINEST for count in each.subcells) == 2
    ]
    handy = [each for each in cut if each.work < _HANDY]
    return [handy[-1], cut[-1]] if handy else []


def _image_by_image(
    mission: Mission, survey: Survey, coarsest: Resolution, finest_work: float
) -> Resolution | None:
    """`Local`, if it beats the `coarsest` `Elimination` or far beats the finest."""
    if finest_work < _CHEAP or survey.window > MAX_WINDOW / 4:
        return None
    subcells = mission.abstraction.subcells or FINEST
    best = _local(mission, survey, subcells, coarsest.bins, coarsest.order)
    if coarsest.work < _HANDY:
        wins = best.work < max(_BRISK * coarsest.work, finest_work / 3)
        return replace(best, most_work=max(_CHEAP, coarsest.work)) if wins else None
    brisk = coarsest.work * (1 if mission.task.within else _BRISK)
    return best if best.work < brisk * (8 if coarsest.memory > _LARGE else 1) else None


def _eliminating(
    mission: Mission,
    surveys: list[Survey],
    subcells: int,
    bins: tuple[int, ...],
    order: tuple[int, ...],
) -> Resolution:
    task = mission.task
    sweeps = task.memories * (1 if task.within else 40 + 4 * surveys[0].route)
    work = memory = 0.0
    for survey in surveys:
        tree, rest = survey.tree(order, subcells), mission.grid.size
        work += sweeps * (tree.work + survey.images) + 3 * len(order) * survey.images
        memory += 8 * survey.images + 48 * sum(survey.entries) + 56 * sum(tree.nodes)
        memory += 48 * survey.images * (tree.nodes[-1] > survey.images / 2)  # to sort them
        for axis, nodes in zip(order[:-1], tree.nodes, strict=False):
            rest //= mission.grid.shape[axis]
            memory += 8 * min(nodes * rest, max(SLICE, rest))
    return Resolution(
        Elimination,
        _subcells(mission, subcells),
        bins,
        order,
        work,
        memory,
        task.within or surveys[0].route,
    )


def _local(
    mission: Mission, survey: Survey, subcells: int, bins: tuple[int, ...], order: tuple[int, ...]
) -> Resolution:
    memory = 52 * sum(survey.entries) + 52 * max(survey.entries)  # with the upper bound's windows
    return Resolution(
        Local,
        _subcells(mission, subcells),
        bins,
        local_order(mission, order),
        survey.local_work,
        memory,
        mission.task.within or survey.route,
    )


def _subcells(mission: Mission, count: int) -> tuple[int, ...]:
    """`count` along each axis that is noisy in some mode, or a power of two less on a long one."""
    return tuple(
        min(count, 1 << max((_MAX_LINE // cells).bit_length() - 1, 0))
        if any(mode.additive[d] for _, mode in mission.dynamics.modes)
        else 1
        for d, cells in enumerate(mission.grid.shape)
    )


def _bins(mission: Mission, most: int, images: int) -> tuple[int, ...]:
    """The same power of two, up to `most`, for each binned variable. It keeps cells x actions x
    bins within `images`, but allows 16 combinations in any case."""
    dynamics = mission.dynamics.modes[0][1]
    budget = max(images // (mission.grid.size * mission.inputs.action_count), 16)

    def combinations(count: int) -> int:
        return math.prod(dynamics.noise[i].bins(count).mass.size for i in dynamics.binned)

    count = 1
    while 2 * count <= most and combinations(count) < combinations(2 * count) <= budget:
        count *= 2
    if not dynamics.binned:
        return ()
    return limited(mission, Hints((), (count,) * len(dynamics.binned))).bins
