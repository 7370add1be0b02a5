"""The forms that the constructors' arguments may take."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from shopbound.data.calendars.calendar import Calendar

# A job or a machine: its name, or its position from 0.
Reference = str | int
# A row per job: lists, an array or a data frame.
Times = Iterable[Iterable[float]] | ArrayLike
# A list, a mapping by job, or one number for all.
PerJob = Iterable[float | None] | Mapping[Any, float | None] | float | None
# The same, with dates too if there is a calendar.
When = float | str | dt.date
DatePerJob = Iterable[When | None] | Mapping[Any, When | None] | When | None
# A name, or the values of its attributes.
Family = Reference | Mapping[str, Any] | None
# For each job, as a list or by name: its family, or one for each operation.
Families = Iterable[Family | Iterable[Family]] | Mapping[Any, Family | Iterable[Family]] | None
# By machine; or rows of machine and family.
InitialFamilies = Mapping[Any, Family] | Iterable[Sequence[Any]] | None
# By family and attribute, or by machine and pool; or rows of those two and the value.
ByTwoNames = Mapping[Any, Mapping[str, Any]] | Iterable[Sequence[Any]] | None
# By attribute: a time, one for each new value, or a table. Or rows of attribute, before, after, time and machine.
AttributeSetups = Mapping[str, Any] | Iterable[Sequence[Any] | Mapping[str, Any]] | None
NamesPerJob = Iterable[Iterable[Reference] | Reference | None] | Mapping[Any, Iterable[Reference] | Reference] | None
NameList = Iterable[Reference] | None
Pairs = Iterable[Iterable[Reference]] | None
# Pairs of jobs, a 0/1 matrix, or a networkx graph.
Conflicts = Pairs | ArrayLike
# By machine, family before and family after; or rows of those three and the time.
SetupTimes = Mapping[Any, Mapping[Any, Mapping[Any, float]]] | Iterable[Sequence[Any]] | None
# By machine; or rows of machine, start and end.
Windows = Mapping[Any, Iterable[Sequence[When]]] | Iterable[Sequence[Any]] | None
# A schedule, or its rows as tuples or mappings.
Rows = Iterable[Sequence[Any] | Mapping[str, Any]]
# A `Calendar`, or a mapping with its arguments.
WorkingTime = Calendar | Mapping[str, Any] | None
# A name, a text like "3*total-tardiness + total-setup", or a mapping from names to factors.
Objective = str | Mapping[str, float]
Ranking = Objective | Sequence[Objective]
# One number for all; or for each job, as a list or by name, one number or one for each gap between its operations.
Waits = float | Iterable[Any] | Mapping[Any, Any] | None
# True, or the machines without a buffer behind them.
Blocking = bool | Iterable[Reference] | None
# By pool; or rows of pool and units.
Capacities = Mapping[str, int] | Iterable[Sequence[Any]] | None
# Units by pool for all operations; or for each job, as a list or by name, one such mapping or one for each operation.
Needs = Iterable[Any] | Mapping[Any, Any] | None
# By pool, rows of from, to and units; or rows with the pool first.
Absences = Mapping[str, Iterable[Sequence[When]]] | Iterable[Sequence[Any]] | None
