"""The program that `steering/background.py` starts. Its argument is the kit of the run that lacked its kernels."""

import sys

import psutil

from shopbound.solvers.steering.background import warm_up_claim
from shopbound.solvers.warming.agenda import Agenda
from shopbound.solvers.warming.steps import steps

_LOWEST_PRIORITY = getattr(psutil, "IDLE_PRIORITY_CLASS", 19)


def warm_up_in_background(kit: str) -> None:
    """What the next run with that kit needs comes first. The rest takes only the time that nobody else wants.

    It ends early if its cache is deleted.
    """
    claim = warm_up_claim()
    if claim is None or not claim.take():
        return
    is_wanted = [step.kit == kit for step in steps()]
    agenda = Agenda(sorted(range(len(steps())), key=lambda number: not is_wanted[number]))
    urgent = Agenda(number for number, step in enumerate(steps()) if step.is_basic and is_wanted[number])
    for part in (urgent, agenda):
        while len(part):
            if not claim.take():
                return
            part.advance()
        psutil.Process().nice(_LOWEST_PRIORITY)
    claim.release()


if __name__ == "__main__":
    warm_up_in_background(sys.argv[1])
