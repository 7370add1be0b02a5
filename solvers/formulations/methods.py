"""Each MILP of the catalogue as a method."""

from shopbound.models.catalogue import BUILDERS
from shopbound.solvers.formulations.registering import register_model

for _builder in BUILDERS:
    if _builder.guarantee is None:
        register_model(_builder)
