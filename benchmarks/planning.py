"""Replanning, and runs that are repeated under a work limit."""

import multiprocessing
import random
import time
import tracemalloc
from contextlib import contextmanager
from datetime import date, timedelta
from functools import partial
from itertools import product
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from common import THREADS, Benchmark, seed_of
from plants import ROUTING_HEADER, write_tables

import shopbound as sb
from shopbound.solvers.replanning.past import old_plan, with_past

ONE_OF_EACH_FAMILY = {
    "flow-shop": {"jobs": 50, "machines": 10},
    "open-shop": {"jobs": 20, "machines": 15},
    "job-shop": {"jobs": 20, "machines": 15, "density": 0},
    "unit": {"jobs": 500, "density": 0.992},
    "release": {"jobs": 500},
    "orders": {"jobs": 100, "machines": 10},
    "late-orders": {"jobs": 200, "machines": 10},
    "flexible-orders": {"jobs": 50},
}


def disturbed(shop, plan, name, share=1 / 3):
    """This share of the way in, the last job arrives as a rush job, and a machine is down for a tenth of the plan."""
    now, length = int(plan.ends.max() * share), int(plan.ends.max() / 10)
    downtime = {random.Random(name).choice(shop.machines): [(now, now + length)]}
    due = shop.due if shop.due is None else [*shop.due[:-1], now + int(shop.job_work[-1])]
    return shop.replace(downtime=downtime, due=due), now


def without_last_job(shop):
    times = {"routes": shop.routes[:-1]} if isinstance(shop, sb.JobShop) else {"times": shop.times[:-1]}
    conflicts = shop.conflicts.matrix()[:-1, :-1]
    dates = {"due": None if shop.due is None else shop.due[:-1], "weights": shop.weights[:-1]}
    return type(shop)(conflicts=conflicts, machines=shop.machines, objective=shop.objective, **times, **dates)


def replan(benchmark):
    """Beside a fresh solve with the same past, which does not care what it moves."""
    print("| shop | objective | above the fresh solve | rows not started | replan moves | the fresh solve moves |")
    limits, excesses = {"time_limit": 10, "threads": THREADS}, []
    for family, objective in product(("flow-shop", "job-shop", "open-shop"), ("makespan", "total-tardiness")):
        name = f"{family} {objective}"
        whole = sb.generate(family, seed=seed_of(name), jobs=51, machines=8, density=0.1, high=99, objective=objective)
        plan = sb.solve(without_last_job(whole), time_limit=5, threads=THREADS).schedule
        shop, now = disturbed(whole, plan, name)
        new, fresh = (
            sb.replan(shop, plan, now, **limits),
            sb.solve(with_past(shop, old_plan(shop, plan, now, []), now, []), **limits),
        )
        excesses.append(new.objective / fresh.objective - 1)
        figures = sum(row.start >= now for row in plan), new.details["moved"], len(set(plan) - set(fresh.schedule))
        print(f"| {family} | {objective} | {excesses[-1]:.1%} | {' | '.join(map(str, figures))} |", flush=True)
    print(f"Mean: {fmean(excesses):.2%}")


def _routed_shop(name, objective, jobs=40):
    """Routes of three to eight steps on eight machines, two pairs of which can stand in for each other."""
    rng, twin = random.Random(name), {0: 1, 1: 0, 2: 3, 3: 2}
    stops = [[(k, rng.randint(10, 99)) for k in rng.sample(range(8), rng.randint(3, 8))] for _ in range(jobs + 1)]
    routes = [[{k: time, twin.get(k, k): time} for k, time in route] for route in stops]
    length = sum(time for route in stops for _, time in route) / 8
    due = [sum(time for _, time in route) + int(rng.uniform(0.05, 0.8) * length) for route in stops]
    return sb.JobShop(routes, due=due, weights=[rng.randint(1, 3) for _ in due], objective=objective)


def calm(benchmark):
    """After a rush job and a breakdown in a shop of 40 jobs: `tolerance=2` beside a replan without it."""
    print("| shop | steps not started | resequenced without | with | objective above the other's |")
    limits, counts, excesses = {"time_limit": 10, "threads": THREADS}, [], []
    objectives = ("total-tardiness", "total-tardiness", "total-completion", "makespan")
    for number, objective in enumerate(objectives * (3 if benchmark.full else 1)):
        name = f"{objective} {number}"
        whole = _routed_shop(name, objective)
        plan = benchmark.kept(name, partial(sb.solve, without_last_job(whole), **limits)).schedule
        shop, now = disturbed(whole, plan, name, share=0.1)
        plain, calmed = sb.replan(shop, plan, now, **limits), sb.replan(shop, plan, now, tolerance=2, **limits)
        counts.append((plain.details["resequenced"], calmed.details["resequenced"]))
        excesses.append(calmed.objective / plain.objective - 1)
        figures = name, sum(row.start >= now for row in plan), *counts[-1], f"{excesses[-1]:.1%}"
        print(f"| {' | '.join(map(str, figures))} |", flush=True)
    without, within = map(sum, zip(*counts))
    print(f"Resequenced: {within / without:.0%} as many; objective: {fmean(excesses):.1%} above on average")


def _write_plant(folder, orders):
    """Orders of 50 parts, on centres with their own hours, a crew and an outside process."""
    rng, copies = random.Random(0), 4
    centres = {"Saw": copies, "Lathe": 2 * copies, "Mill": copies, "Plating": "unlimited"}
    tables = {
        "centres": [
            ("Work centre", "Machines", "Hours", "Crew"),
            *((name, count, "Mon-Fri 06:00-22:00", "Turners" * (name == "Lathe")) for name, count in centres.items()),
        ],
        "crews": [("Crew", "Size"), ("Turners", 6)],
        "routings": [ROUTING_HEADER],
        "orders": [("Order", "Part", "Qty", "Due")],
    }
    tables["centres"][1] = ("Saw", copies, "Mon-Fri 06:00-14:00", "")
    for part in range(50):
        stops = [*rng.sample(["Saw", "Lathe", "Mill"], rng.randint(2, 3)), *["Plating"] * (part % 5 == 0)]
        steps = enumerate(stops, 1)
        tables["routings"] += [(f"P{part}", 10 * k, name, rng.randint(5, 30), rng.randint(1, 4)) for k, name in steps]
    for order in range(orders):
        due = date(2027, 3, 2) + timedelta(rng.randrange(orders // 20))
        tables["orders"].append((f"W{order}", f"P{rng.randrange(50)}", rng.randint(5, 40), due))
    write_tables(folder, tables)


def _read_and_replan(folder):
    """In a process of its own. With no time to search, what is left is the work that grows with the orders."""

    def once():
        shop = sb.read(folder, objective="total-tardiness", origin="2027-03-01", unit="minutes")
        read = time.monotonic()
        plan = sb.read_schedule(folder / "plan" / "plan.json")
        now = int(plan.ends.max() / 10)
        rows = (row for row in plan.to_dicts() if row["end"] <= now)
        done = [{key: row[key] for key in ("job", "step", "machine", "start", "end")} for row in rows]
        sb.check(shop, sb.replan(shop, plan, now, done=done, time_limit=0, threads=THREADS))
        return read

    once()
    began = time.monotonic()
    read = once()
    ended = time.monotonic()
    tracemalloc.start()
    once()
    return read - began, ended - read, tracemalloc.get_traced_memory()[1] / 2**20


def plant_size(benchmark):
    """Reading a plant's tables, and replanning it from a report of progress."""
    print("| orders | seconds to read | seconds to replan | MB allocated |")
    for orders in (500, 5000):
        with TemporaryDirectory() as name, multiprocessing.get_context("spawn").Pool(1) as pool:
            _write_plant(folder := Path(name), orders)
            shop = sb.read(folder, objective="total-tardiness", origin="2027-03-01", unit="minutes")
            (folder / "plan").mkdir()
            sb.write(sb.solve(shop, "edd"), folder / "plan" / "plan.json")
            print("| {} | {:.2f} | {:.2f} | {:.0f} |".format(orders, *pool.apply(_read_and_replan, [folder])))


def _spin():
    while True:
        pass


@contextmanager
def _load(processes):
    busy = [multiprocessing.get_context("spawn").Process(target=_spin, daemon=True) for _ in range(processes)]
    for process in busy:
        process.start()
    yield
    for process in busy:
        process.kill()


def repeatable(benchmark):
    """Ten runs of each problem in two processes, four of them beside two busy ones; and a timed run on two threads."""
    work = 10 if benchmark.full else 1.5
    for family, parameters in ONE_OF_EACH_FAMILY.items():
        instance, runs = sb.generate(family, **parameters), []
        timed = sb.bench([instance], time_limit=work, threads=THREADS).rows[0]
        for count, busy in ((6, 0), (4, 2)):
            with _load(busy):
                methods = dict.fromkeys(map(str, range(count)), _with_fingerprint)
                runs += sb.bench([instance], methods, work_limit=work, workers=2).rows
        outcomes = {(row["objective"], row["bound"], row["details"]["rows"]) for row in runs}
        excess, seconds = runs[0]["objective"] / timed["objective"] - 1, min(row["seconds"] for row in runs)
        print(f"{family}: {len(outcomes)} outcome; {excess:+.2%} beside the timed run; {seconds:.1f} s", flush=True)


def _with_fingerprint(instance, **limits):
    result = sb.solve(instance, **limits)
    result.details["rows"] = seed_of(repr(list(result.schedule)))
    return result


if __name__ == "__main__":
    Benchmark(__doc__, replan, calm, plant_size, repeatable)
