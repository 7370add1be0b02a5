"""Schedules that follow the clock and never leave a machine idle that could work."""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, is_over, joined, lowest_bit, sort_by
from shopbound.solvers.shops.arrays import ShopArrays


@kernel
def dispatch_sequence(shop: ShopArrays, sequence: Array, urgency: Array, starts: Array) -> int:
    """Algorithm 7 of Tellache (2017): the makespan of a job sequence, with its start times left in `starts`.

    Whenever something ends, each free machine offers its next job. Offers are taken by rising `urgency[job, machine]`,
    unless they conflict with what runs.
    """
    times, machines = shop.times, shop.times.shape[1]
    place, running = np.zeros(machines, dtype=np.int64), np.zeros(machines, dtype=np.int64)
    free, offers, keys = np.zeros(machines, dtype=np.int64), np.empty(machines, dtype=np.int64), np.empty(machines)
    time = makespan = 0
    while time < HUGE:
        count, next_time = 0, HUGE
        for machine in range(machines):
            while place[machine] < len(sequence) and not times[sequence[place[machine]], machine]:
                place[machine] += 1
            if free[machine] > time or place[machine] == len(sequence):
                continue
            job, earlier = sequence[place[machine]], machine - 1
            while earlier >= 0 and not times[job, earlier]:
                earlier -= 1
            if shop.release[job] > time:
                next_time = min(next_time, shop.release[job])
            elif earlier < 0 or (
                place[earlier] > place[machine] and starts[job, earlier] + times[job, earlier] <= time
            ):
                offers[count], keys[machine] = machine, urgency[job, machine]
                count += 1
        sort_by(offers, count, keys)
        for machine in offers[:count]:
            job, clear = sequence[place[machine]], True
            for other in range(machines if len(shop.conflicts) else 0):
                if free[other] > time and joined(shop.conflicts, job, running[other]):
                    clear = False
                    break
            if clear:
                starts[job, machine], free[machine], running[machine] = time, time + times[job, machine], job
                makespan = max(makespan, free[machine])
                place[machine] += 1
        for machine in range(machines):
            if free[machine] > time:
                next_time = min(next_time, free[machine])
        time = next_time
    return makespan


@kernel
def dispatch_open(shop: ShopArrays, pressure: Array, starts: Array, stop: Array) -> bool:
    """An open shop: of the jobs that can start, the one with the most `pressure` times work left goes first, on its
    busiest free machine. `blockers[job]` counts what keeps it from starting. Returns False if stopped."""
    times = shop.times
    jobs, machines = times.shape
    pending, job_work, machine_work = times.copy(), times.sum(axis=1), times.sum(axis=0)
    blockers, running = np.zeros(jobs, dtype=np.int64), np.full(machines, -1)
    free, time = np.zeros(machines, dtype=np.int64), 0
    while time < HUGE:
        if is_over(stop, 50 + 2 * jobs):
            return False
        for machine in range(machines):
            if running[machine] >= 0 and free[machine] <= time:
                _block(shop.conflicts, blockers, running[machine], -1)
                running[machine] = -1
        best, best_job, best_machine, next_time = -1.0, -1, -1, HUGE
        for job in range(jobs):
            if job_work[job] and shop.release[job] > time:
                next_time = min(next_time, shop.release[job])
            elif job_work[job] and not blockers[job] and pressure[job] * job_work[job] > best:
                chosen = -1
                for machine in range(machines):
                    usable = pending[job, machine] > 0 and running[machine] < 0
                    if usable and (chosen < 0 or machine_work[machine] > machine_work[chosen]):
                        chosen = machine
                if chosen >= 0:
                    best, best_job, best_machine = pressure[job] * job_work[job], job, chosen
        if best_job >= 0:
            length, pending[best_job, best_machine] = pending[best_job, best_machine], 0
            starts[best_job, best_machine], free[best_machine], running[best_machine] = time, time + length, best_job
            job_work[best_job] -= length
            machine_work[best_machine] -= length
            _block(shop.conflicts, blockers, best_job, 1)
            continue
        for machine in range(machines):
            if running[machine] >= 0:
                next_time = min(next_time, free[machine])
        time = next_time
    return True


@kernel
def _block(conflicts: Array, blockers: Array, job: int, change: int) -> None:
    blockers[job] += change
    for word in range(conflicts.shape[1]):
        bits = conflicts[job, word]
        while bits:
            blockers[64 * word + lowest_bit(bits)] += change
            bits &= bits - np.uint64(1)
