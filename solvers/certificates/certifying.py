"""The public calls `certify` and `verify`, and the certificate of a result."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shopbound.data import CertificateError, Instance, MethodError, Schedule
from shopbound.data.files.disk import PathLike, as_path, naming, read_bytes
from shopbound.data.files.json_format import instance_document
from shopbound.data.numbers import Array, Number, plain
from shopbound.models.scope import require_instance
from shopbound.models.scopes import beyond_the_network
from shopbound.solvers.certificates import checker
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.engine.settings import seconds_of
from shopbound.solvers.engine.supervisor import supervise

if TYPE_CHECKING:
    from shopbound.solvers.certificates.entries import Entries

# For the bounds that a run did not come to, or did not need.
_CATCHING_UP_SECONDS = 3.0
_CLIQUE_SHARE = 0.1


def certify(instance: Instance, *, time_limit: float | None = 10) -> dict[str, Any]:
    """A certificate of the best lower bound that has a short proof. A result has one as `result.certificate`.

    Args:
        instance: The instance.
        time_limit: Seconds to seek the bound. Writing and checking its proof may take a few more.

    Returns:
        The certificate as it stands in a JSON file. Its key `bound` has the bound.

    Examples:
        >>> sb.certify(sb.example("joinery"), time_limit=1)["bound"] <= 29
        True
    """
    require_instance(instance)
    return Certifier(instance, seconds=seconds_of(time_limit))()


def verify(instance: Instance, certificate: Mapping[str, Any] | PathLike) -> Number:
    """Checks a certificate in exact arithmetic, with the checker that `shopbound verify --print-checker` prints.

    Args:
        instance: The instance.
        certificate: The certificate, or its file.

    Returns:
        The bound that it proves.

    Raises:
        CertificateError: With the reason, if it is damaged, is for another instance, or proves less than it claims.

    Examples:
        >>> shop = sb.example("joinery")
        >>> sb.verify(shop, sb.solve(shop).certificate) <= 29
        True
    """
    require_instance(instance)
    if isinstance(certificate, str | os.PathLike):
        with naming(certificate):
            content = read_bytes(as_path(certificate))
        try:
            certificate = json.loads(content)
        except (ValueError, RecursionError) as error:
            raise CertificateError(f"the certificate is damaged: it is not valid JSON ({error})") from None
    try:
        return plain(checker.verify(instance_document(instance), certificate))
    except checker.Rejected as reason:
        raise CertificateError(str(reason)) from None


def checker_text() -> str:
    return Path(checker.__file__).read_text(encoding="utf-8")


@dataclass
class Certifier:
    """What a run leaves for its certificate, which is made only if it is asked for. All but `instance` is in ticks.

    Attributes:
        bound: The one that was reported. The certificate claims no more.
    """

    instance: Instance
    bound: float | Fraction = math.inf
    proofs: dict[str, Proof] = field(default_factory=dict)
    schedule: Schedule | None = None
    clique: Array | None = None
    seconds: float = _CATCHING_UP_SECONDS

    @classmethod
    def of_bound(cls, instance: Instance, bound: Number, seconds: float) -> "Certifier":
        """For a bound in the user's units, of which no witness was kept."""
        return cls(instance, Fraction(str(bound)) / instance.objective_tick, seconds=seconds)

    def __call__(self) -> dict[str, Any]:
        from shopbound.solvers.certificates.entries import Entries

        instance = self.instance
        if words := beyond_the_network(instance):
            raise MethodError(f"certificates cannot honour {words}")
        tick, unit = instance.tick, instance.objective_tick
        shop = checker.Shop(instance_document(instance), tick, unit)
        run = Run(instance.in_ticks(), Budget(self.seconds))
        run.schedule, run.clique = self.schedule, self.clique
        choice = _Choice(shop, Entries(run.instance, shop), self.bound)
        proofs = list(self.proofs.values())
        if shop.steps:
            self._seek(run, choice, proofs)
        choice.consider(proofs)
        return {
            "format": checker.FORMAT,
            "bound": _written(Fraction(min(choice.total, self.bound)) * unit),
            "instance": shop.fingerprint,
            "tick": str(tick),
            "unit": str(unit),
            "witnesses": choice.entries(),
        }

    def _seek(self, run: Run, choice: "_Choice", proofs: list[Proof]) -> None:
        """Adds the groups to the choice, and to the proofs those of the kinds that the run has not."""
        from shopbound.solvers.certificates.sources import Sources

        sources = Sources(run)

        def work() -> None:
            for term in (checker.MAKESPAN, checker.LATENESS):
                for load in sources.loads(term, run.budget.part(_CLIQUE_SHARE)) if run.instance.minimises(term) else ():
                    choice.take(load)
            for proof in sources.late_jobs() if run.instance.minimises("late-orders") else ():
                choice.take(proof)
            missing = [source for kinds, source in sources.witnesses() if not self.proofs.keys() & kinds]
            for done, source in enumerate(missing):
                best = Proof(max([choice.total, *(proof.bound for proof in proofs)]))
                if choice.reaches(best.bound):
                    return
                proofs.append(Proof(-math.inf))
                for proof in source(run, run.budget.part(1 / min(3, len(missing) - done))):
                    proofs[-1] = max(proofs[-1], proof, key=lambda own: own.bound)
                    if choice.reaches(proof.bound):
                        break

        if supervise(work, run.budget, can_leave=lambda: False):
            raise KeyboardInterrupt


class _Choice:
    """The best entry for each term, as the checker values it."""

    def __init__(self, shop: checker.Shop, entries: "Entries", wanted: float | Fraction) -> None:
        self._shop, self._entries, self._wanted = shop, entries, wanted
        self._best: dict[str, tuple[Any, checker.Entry]] = {}
        self.total = checker.total_of(shop, [])

    def reaches(self, bound: float | Fraction) -> bool:
        is_rounded = self._shop.rounds_up and math.isfinite(bound)
        return (math.ceil(bound) if is_rounded else bound) >= self._wanted

    def consider(self, proofs: list[Proof]) -> None:
        """The checker is slow, so it sees only those that promise more than it has confirmed."""
        for proof in sorted(proofs, key=lambda proof: -proof.bound):
            if proof.bound > self.total and not self.reaches(self.total):
                self.take(proof)

    def take(self, proof: Proof) -> None:
        entry = proof.witness and self._entries.of(proof.witness)
        if not entry:
            return
        try:
            term, bound = checker.KINDS[entry["kind"]](self._shop, entry)
        except checker.Rejected:
            # The solver knows rules that the checker leaves out, and a refutation may rest on them.
            return
        if term not in self._best or bound > self._best[term][0]:
            self._best[term] = bound, entry
            self.total = checker.total_of(self._shop, ((own, value) for own, (value, _) in self._best.items()))

    def entries(self) -> list[checker.Entry]:
        """Without those that add nothing."""
        kept = dict(self._best)
        for term in self._best:
            others = ((own, value) for own, (value, _) in kept.items() if own != term)
            if checker.total_of(self._shop, others) == self.total:
                del kept[term]
        return [entry for _, entry in kept.values()]


def _written(bound: Fraction) -> Number:
    """A number whose digits in a file are not above the bound."""
    number = plain(bound)
    while Fraction(str(number)) > bound:
        number = math.nextafter(number, -math.inf)
    return number
