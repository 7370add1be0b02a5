"""What `solve_model` takes a model's rows for, in words."""

import math
from collections import Counter
from collections.abc import Iterator

from shopbound.data import InputError, Instance
from shopbound.models.formulation import Model, formulation_of
from shopbound.solvers.backends.pyomo_reading import family_name
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.restated import Restated
from shopbound.solvers.changed_models.structure.recognising import recognised
from shopbound.solvers.changed_models.structure.translation import Translation, Untranslatable
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.from_scratch.finding.shop import Found, find_shop
from shopbound.solvers.from_scratch.stand_in import StandIn
from shopbound.solvers.workbench.lp import values_restored

_WHOLE = "an instance can state all of this by itself, so it is solved as one"


def readings_of(model: Model) -> tuple[dict[str, str], list[str]]:
    """By family, what its rows are recognised as. And any remarks on the model as a whole."""
    with values_restored(model):
        readings, remarks = _of_own_model(model) if formulation_of(model).is_from_scratch else _of_additions(model)
    return {family: " and ".join(dict(kinds.most_common())) for family, kinds in readings.items()}, remarks


def _changed(model: Model) -> ChangedModel:
    return ChangedModel(model, Run(formulation_of(model).instance.in_ticks(), Budget(math.inf)))


def _of_additions(model: Model) -> tuple[dict[str, Counter[str]], list[str]]:
    try:
        changed = _changed(model)
        if changed.is_unchanged:
            return {}, []
        translation = recognised(Translation(changed))
    except InputError as error:
        return {}, [str(error)]
    except Untranslatable:
        return {}, ["a schedule does not determine the variables that you use, so the model is solved as a plain MILP"]
    return translation.readings, [_WHOLE] * Restated(changed, translation).is_whole


def _of_own_model(model: Model) -> tuple[dict[str, Counter[str]], list[str]]:
    found = find_shop(Translation(_changed(model), by_meaning=False))
    if found is None:
        return {}, ["no operations that take turns were found, so the model is solved as a MILP"]
    stand_in, readings = StandIn(found), found.translation.readings
    changed = _changed(stand_in.model)
    rest = recognised(Translation(changed))
    for name, family in stand_in.families.items():
        readings[family] += rest.readings[name]
    return readings, list(_remarks(found, stand_in, rest.instance, Restated(changed, rest)))


def _remarks(found: Found, stand_in: StandIn, shop: Instance, restated: Restated) -> Iterator[str]:
    yield f"found a {shop.problem.replace('-', ' ')}: {shop.description()}"
    variables = found.translation.all_variables
    names = dict.fromkeys(
        family_name(variables[at].parent_component()) for _, at in found.operations if at < len(variables)
    )
    kind = "ends" if found.lengths.are_ends else "starts"
    yield f"its operations have their {kind} in {', '.join(names) or 'sums of variables'}"
    if restated.is_same:
        yield f"the objective is its {restated.instance.objective}"
    yield _WHOLE if restated.is_whole else "the other constraints and costs are searched with it"
    if stand_in.beyond < math.inf:
        limit = "no bound" if stand_in.beyond == -math.inf else f"bounds up to {stand_in.beyond:.6g} only"
        yield f"nothing limits how late a best schedule may end, so the shop gives {limit}; bound the times for more"
