"""A changed model for the compiled search: rows on one time become windows, those on two lags, and the rest cost."""

import math
from fractions import Fraction
from itertools import chain
from operator import itemgetter
from statistics import fmean

import numpy as np

from shopbound.data import Schedule
from shopbound.data.numbers import EPSILON, Array
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.grid import Grid
from shopbound.solvers.changed_models.solutions import offer_translated
from shopbound.solvers.changed_models.structure.fixed_order import fixed_pairs, with_fixed_pairs
from shopbound.solvers.changed_models.structure.native_costs import native_costs
from shopbound.solvers.changed_models.structure.terms import Column, Piece, Row
from shopbound.solvers.changed_models.structure.translation import Translation
from shopbound.solvers.search.primitives import HUGE, floats, ints
from shopbound.solvers.shops.general.goal import Goal
from shopbound.solvers.shops.general.lists.linear_rules import BEFORE, CURVE, TIME, USES, LinearRules
from shopbound.solvers.shops.general.lists.search import UsersRules
from shopbound.solvers.shops.general.tuning import Annealing
from shopbound.solvers.shops.network.form import ROUTED, Solution
from shopbound.solvers.shops.network.lowering import network_of, solution_of
from shopbound.solvers.shops.network.solutions import completions, step_ends

# A variable takes part in every row without features that has at most this many terms, and else only if it is the last.
_SHORT_ROW = 12
# Rows pin some jobs in place, and moving others past them costs more for a while, so a makespan is annealed hotter.
_MAKESPAN_WARMTH = 3.2
# A few jobs with conflicts have deep and narrow valleys, as a sequence and where they interleave.
_FEW_JOBS_WARMTHS = 7.0, 6.0


class Searchable:
    """`goal` and `users` are for `ListSearch`. Times count in the grid's unit, and the user's variables keep theirs."""

    def __init__(self, changed: ChangedModel, translation: Translation, grid: Grid) -> None:
        self._changed, self._translation, self._grid = changed, translation, grid
        network = with_fixed_pairs(network_of(grid.instance), list(fixed_pairs(translation)))
        horizon = math.floor(changed.formulation.horizon / grid.unit * (1 + 4 * EPSILON))
        self._shop = network._replace(earliest=network.earliest.copy(), latest=np.minimum(network.latest, horizon))
        self._lags, self._shortest = list[tuple[int, int, int]](), network.shortest()
        self._best: Solution | None = None
        self._record, self._count = math.inf, len(network.job)
        self._is_stated, self._guides = translation.is_stated, changed.has_own_objective
        native = native_costs(translation)
        if (
            not self._guides
            and native.is_same
            and (costs := native.on_network(network.costs, grid.unit, horizon * float(grid.unit)))
        ):
            self._shop, self._guides = self._shop._replace(costs=costs), True
        rows = [row for row in translation.rows if not self._is_window(row)]
        if self._is_stated:
            rows += translation.measures
        rules = self._rules(translation.objective if self._is_stated else Row({}, 0), rows)
        # The horizon is the latest end of every step, but it is enough to watch those that can end last.
        is_watched = (self._shop.latest < horizon) | (network.next_step < 0)
        self._shop = self._shop._replace(
            arcs=network.arcs.adding(lags=ints(self._lags)), limited=np.flatnonzero(is_watched)
        )
        self.goal = Goal(self._shop, self._keep, lambda: self._record, self._bound, lambda: self._best)
        is_makespan = rules.guides and self._shop.costs.is_maximum and not self._shop.costs.lateness
        self.users = UsersRules(rules, self._slope(), _MAKESPAN_WARMTH if is_makespan else 1.0)
        has_few_jobs = network.one_order and network.jobs <= Annealing.MOST_INTERLEAVED_JOBS
        if is_makespan and has_few_jobs and len(network.conflicts):
            self.users = UsersRules(rules, self._slope(), *_FEW_JOBS_WARMTHS, has_soft_limits=True)

    def begin_with(self, schedule: Schedule) -> None:
        """A schedule to search on from, which need not keep the user's rows."""
        self._best = solution_of(self._grid.instance, schedule.scaled(1 / self._grid.unit))

    @property
    def best_makespan(self) -> float:
        assert self._best is not None
        return float(step_ends(self._shop, self._best).max())

    def windows_like_best(self) -> tuple[Array, Array]:
        """Each job's soonest start and latest end, within which it does no harm to the rows that the best one keeps."""
        assert self._best is not None
        shop, rules, starts = self._shop, self.users.rules, self._best.starts
        soonest, latest = shop.earliest[shop.first[:-1]].copy(), np.minimum.reduceat(shop.latest, shop.first[:-1])
        ends = completions(shop, step_ends(shop, self._best))
        terms = zip(rules.column[rules.first_term[1] :].tolist(), rules.coefficient[rules.first_term[1] :].tolist())
        # A lag within one job moves with it.
        lagged = {(a % self._count, b % self._count) for a, b, _ in self._lags}
        local = {own for a, b in lagged if shop.job[a] == shop.job[b] for own in (a, b)}
        for column, factor in terms:
            kind, event, _ = rules.features[column].tolist() if column < len(rules.features) else (None, 0, 0)
            if kind == TIME and event < 2 * self._count and event % self._count not in local:
                job = shop.job[event % self._count]
                if factor > 0:
                    latest[job] = min(latest[job], ends[job])
                else:
                    soonest[job] = max(soonest[job], starts[shop.first[job]])
        return soonest, latest

    def _slope(self) -> float:
        terms = self._translation.objective.terms
        on_times = [abs(factor) for column, factor in terms.items() if self._translation.is_continuous(column)]
        for curve in self._translation.curves:
            (first, at_first), (last, at_last) = curve.corners[0], curve.corners[-1]
            slopes = [abs(piece.slope) for piece in curve.pieces if piece.slope]
            on_times.append(fmean(slopes or [abs(at_last - at_first) / (last - first or 1)]) or 1)
        if on_times:
            return fmean(on_times) * float(self._grid.unit)
        return fmean(map(abs, terms.values() or [1])) / self._shop.typical

    def _bound(self) -> float:
        """In the search's own units."""
        bound = self._changed.bound
        return float(bound if self._is_stated else bound / self._changed.instance.objective_unit(self._grid.unit))

    def _keep(self, solution: Solution, value: float, name: str, columns: Array | None) -> None:
        assert columns is not None
        self._best, self._record, values = solution, value, np.full(len(self._translation.variables), np.nan)
        for number, at in self._variables.items():
            values[number] = columns[len(self._features) + at] * self._sizes[at][0] + self._sizes[at][1]
        offer_translated(
            self._changed,
            self._translation,
            self._grid.schedule(*solution),
            values.tolist(),
            name,
        )

    def _time_index(self, column: Column) -> int:
        """Of a start or a completion, in the trial's times. On a route a job completes when its last step ends."""
        if column[0] == "start":
            return int(column[1])
        first, last = self._shop.first[column[1] : column[1] + 2]
        return int(
            self._count + last - 1 if self._shop.kind == ROUTED and last > first else 2 * self._count + column[1]
        )

    def _is_window(self, row: Row) -> bool:
        """Takes a row on one time into the step's window, or notes a row on two as a lag."""
        shop, count = self._shop, self._count
        if not row.terms or len(row.terms) > 2 or any(column[0] not in ("start", "completion") for column in row.terms):
            return False
        (early, factor), (late, last_factor) = (pick(row.terms.items(), key=itemgetter(1)) for pick in (min, max))
        scaled = row.limit / abs(factor) / self._grid.unit
        limit = (
            math.floor(min(max(scaled + 1e-12 * abs(scaled), -HUGE // 4), HUGE // 4))
            if scaled > -math.inf
            else -HUGE // 4
        )
        own = [
            range(*shop.first[c[1] : c[1] + 2]) if c[0] == "completion" else range(c[1], c[1] + 1)
            for c in (early, late)
        ]
        if not all(own):
            return False
        if len(row.terms) == 2:
            if factor == -last_factor and self._time_index(early) < 2 * count:
                ends = (
                    [self._time_index(late)]
                    if self._time_index(late) < 2 * count
                    else [count + step for step in own[1]]
                )
                self._lags += [(end, self._time_index(early), limit) for end in ends]
            return False
        times = self._shortest
        if late[0] == "start" and shop.modes_to[late[1]] - shop.modes_from[late[1]] > 1 and factor > 0:
            return False
        if factor > 0:
            for step in own[0][-1:] if shop.kind == ROUTED else own[0]:
                shop.latest[step] = min(shop.latest[step], limit + times[step] * (late[0] == "start"))
            return True
        # A job completes late enough if any step does; that on the busiest machine is the likeliest to be last anyway.
        load = np.bincount(shop.machine, shop.time)[shop.machine[shop.modes_from]]
        step = own[0][-1] if shop.kind == ROUTED else max(own[0], key=load.__getitem__)
        shop.earliest[step] = max(shop.earliest[step], -limit - times[step] * (early[0] == "completion"))
        return True

    def _rules(self, objective: Row, rows: list[Row]) -> LinearRules:
        translation, shop, rows = self._translation, self._shop, [objective, *rows]
        self._features = {
            column: at
            for at, column in enumerate(dict.fromkeys(c for row in rows for c in row.terms if c[0] != "variable"))
        }
        has_features = [any(column[0] != "variable" for column in row.terms) for row in rows]
        # Variables that a schedule determines directly come first.
        by_need = [row for direct in (True, False) for row, has in zip(rows[1:], has_features[1:]) if has == direct]
        numbers = dict.fromkeys(c[1] for row in (*by_need, objective) for c in row.terms if c[0] == "variable")
        self._variables = {number: at for at, number in enumerate(numbers)}
        domains = [translation.domains[number] for number in numbers]
        # A stepped variable is counted in its steps. A list of values is searched as its range, and checked afterwards.
        self._sizes = [(d.step, d.low) if d.step and not d.is_integer else (1.0, 0.0) for d in domains]
        lower, upper = ([(d[end] - offset) / size for d, (size, offset) in zip(domains, self._sizes)] for end in (0, 1))
        columns, coefficients, limits, scales = [], list[float](), [], []
        uses = [list[tuple[bool, int, float]]() for _ in domains]
        pull = np.zeros((2, len(domains)))
        for number, row in enumerate(rows):
            terms, limit = {}, row.limit
            for column, factor in row.terms.items():
                if column[0] == "variable":
                    at = self._variables[column[1]]
                    terms[len(self._features) + at], limit = (
                        factor * self._sizes[at][0],
                        limit - factor * self._sizes[at][1],
                    )
                else:
                    terms[self._features[column]] = factor * (
                        float(self._grid.unit) if translation.is_continuous(column) else 1
                    )
            times = [abs(terms[self._features[c]]) for c in row.terms if c[0] in ("start", "completion")]
            scale = 1 / max(times) if times else shop.typical / max(map(abs, terms.values()), default=1)
            scales.append(scale if has_features[number] else -scale)
            for index, factor in terms.items():
                if (at := index - len(self._features)) >= 0:
                    pull[int(number > 0), at] -= np.sign(factor) * (not number or not has_features[number])
                    if number and (len(terms) <= _SHORT_ROW or index == max(terms)):
                        uses[at].append((not has_features[number], number, factor))
            columns.append(list(terms))
            coefficients += terms.values()
            limits.append(limit)
        used = [use for own in uses for use in sorted(own)]
        return LinearRules(
            ints([self._feature(column) for column in self._features]).reshape(-1, 3),
            ints(np.cumsum([0, *map(len, columns)])),
            ints(list(chain.from_iterable(columns))),
            floats(coefficients),
            floats(limits),
            floats(scales),
            floats(lower),
            floats(upper),
            ints([domain.step > 0 for domain in domains]),
            ints(np.where(pull[0] != 0, pull[0], pull[1]) > 0),
            ints(np.cumsum([0, *map(len, uses)])),
            ints([row for _, row, _ in used]),
            floats([factor for *_, factor in used]),
            ints(np.cumsum([0, *(len(curve.pieces) for curve in translation.curves)])),
            floats([self._piece(piece) for curve in translation.curves for piece in curve.pieces]).reshape(-1, 4),
            self._is_stated,
            self._guides,
        )

    def _piece(self, piece: Piece) -> tuple[Fraction, ...]:
        unit = self._grid.unit
        return piece.low / unit, piece.high / unit, piece.slope * unit, piece.intercept

    def _feature(self, column: Column) -> tuple[int, int, int]:
        if column[0] == "curve":
            return CURVE, self._time_index(self._translation.curves[column[1]].column), column[1]
        if column[0] == "uses":
            return USES, int(self._grid.instance.steps.owner[column[1]]), column[1]
        return (BEFORE, column[1], column[2]) if column[0] == "before" else (TIME, self._time_index(column), 0)
