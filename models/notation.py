"""Each family of variables and rows in a line of mathematics, for `describe`.

j and k are jobs, i is a machine, a and b are operations, t is a slot, and M is the least big M that the horizon allows.
A family that differs between models has the model's name in front.
"""

import re
from collections.abc import Mapping
from fractions import Fraction

from shopbound.data import Instance, JobShop
from shopbound.data.numbers import plain

FORMULAS = {
    # Shops
    "start": "head[a] <= start[a] <= horizon - tail[a] - time[a]",
    "p5.start": "0 <= start[j] <= horizon - 2 unit",
    "ordering.start": "release[j] <= start[j,i]",
    "makespan": "0 <= makespan <= horizon",
    "completion": "earliest[j] <= completion[j] <= horizon",
    "before": "before[j,k] in {0,1}",
    "lp1.before": "0 <= before[j,k,i] <= 1",
    "goes_first": "goes_first[a,b] in {0,1}",
    "assigned": "assigned[a,i] in {0,1}",
    "machine_surplus": "0 <= machine_surplus[j,k,i] <= M - time[j,i] - time[k,i]",
    "conflict_surplus": "0 <= conflict_surplus[a,b] <= M - time[a] - time[b]",
    "rank": "0 <= rank[j] <= n - 1",
    "overlap": "0 <= overlap[j,k] <= min(time[j,2], time[k,1])",
    "follows": "follows[a,b,i] in {0,1}",
    "after_downtime": "after_downtime[a,i,w] in {0,1}",
    "follows_route": "start[j,i] + time[j,i] + min_wait[j,i] <= start[j,i+1]",
    "ends_by_makespan": "start[a] + time[a] <= makespan",
    "one_job_at_a_time": "start[j,i] - start[k,i] + M before[j,k] - time[k,i] = machine_surplus[j,k,i]",
    "keeps_conflicts_apart": "start[a] - start[b] + M goes_first[a,b] - time[b] = conflict_surplus[a,b]",
    "has_no_cycle": "1 <= rank[j] - rank[k] + n before[j,k] <= n - 1",
    "keeps_order_along_route": "goes_first[j,i+1,b] <= goes_first[j,i,b]",
    "first_ends_in_time": "start[a] + time[a] <= start[b] + M (1 - goes_first[a,b])",
    "second_ends_in_time": "start[b] + time[b] <= start[a] + M goes_first[a,b]",
    "takes_turns_on_machine": (
        "start[a] + time[a] <= start[b] + M (3 - goes_first[a,b] - assigned[a,i] - assigned[b,i])"
    ),
    "one_machine_per_step": "sum(i) assigned[a,i] = 1",
    "keeps_one_order": "goes_first[j,i,k,i] = before[j,k]",
    "completes_after_operations": "completion[j] >= start[j,i] + time[j,i]",
    "completes_with_last_operation": "completion[j] <= start[j,i] + time[j,i] + M sum(r) goes_first[j,i,j,r]",
    "covers_group": "makespan >= min(head) + sum(a) time[a] + min(tail)",
    "waits_for_earlier_work": "start[a] >= min(head) + sum(b) time[b] goes_first[b,a]",
    "leaves_time_for_later_work": "start[a] + time[a] + sum(b) time[b] goes_first[a,b] + min(tail) <= makespan",
    "overlaps_later_jobs": "overlap[j,k] <= M before[j,k]",
    "overlaps_within_its_time": "sum(k) overlap[j,k] <= time[j,i]",
    "covers_work": "makespan >= sum(a) time[a] - sum(j,k) overlap[j,k]",
    "leaves_time_for_setup": "start[a] + time[a] + setup[a,b,i] <= start[b] + M (1 - follows[a,b,i])",
    "one_next_on_machine": "sum(b) follows[a,b,i] <= assigned[a,i]",
    "one_previous_on_machine": "sum(a) follows[a,b,i] <= assigned[b,i]",
    "links_all_on_machine": "sum(a,b) follows[a,b,i] >= sum(a) assigned[a,i] - 1",
    "ends_before_downtime": "start[a] + time[a] <= from[w] + M after_downtime[a,i,w]",
    "starts_after_downtime": "start[a] >= to[w] after_downtime[a,i,w]",
    "keeps_fixed_start": "start[a] = fixed_start[a]",
    "keeps_fixed_machine": "assigned[a,i] = 1",
    "keeps_fixed_end": "start[a] + time[a] + pause[a] = fixed_end[a]",
    "keeps_greatest_wait": "start[j,i+1] <= start[j,i] + time[j,i] + max_wait[j,i]",
    "holds_machine": "start[a+1] <= start[b] + M (3 - goes_first[a,b] - assigned[a,i] - assigned[b,i])",
    "waits_for_predecessor": "completion[j] <= start[k,i]",
    # Pools, with r for a pool. An absence, and the pool itself, count as operations
    "leaves_time_for_initial_setup": "initial_setup[a,i] opens[a,i] <= start[a]",
    "mounted_from": "0 <= mounted_from[a,r]",
    "mounted_for_setup": "mounted_from[a,r] <= start[a] - sum(b,i) setup[b,a,i] follows[b,a,i]",
    "stays_mounted": "mounted_from[a,r] <= start[b] + time[b] + M (1 - follows[b,a,i])",
    "ends_first": "ends_first[a,b] in {0,1}",
    "handover": "0 <= handover[a,b,r] <= min(need[a,r], need[b,r])",
    "ends_before_other_starts": "start[a] + time[a] <= start[b] + M (1 - ends_first[a,b])",
    "takes_its_units": "sum(a) handover[a,b,r] = need[b,r]",
    "passes_on_no_more": "sum(b) handover[a,b,r] <= need[a,r]",
    "hands_over_once_ended": "handover[a,b,r] <= min(need[a,r], need[b,r]) ends_first[a,b]",
    "one_ends_first": "exclusive[a,b] <= ends_first[a,b] + ends_first[b,a] <= 1",
    # Breaks, with w for a break. `pause[a]` is then a part of `time[a]` in every other row
    "starts_after_break": "starts_after_break[a,i,w] in {0,1}",
    "ends_after_break": "ends_after_break[a,i,w] in {0,1}",
    "leaves_after_break": "leaves_after_break[a,i,w] in {0,1}",
    "leave": "leave[a,i] >= 0",
    "starts_before_break": "start[a] <= from[w] - tick + M starts_after_break[a,i,w]",
    "starts_behind_break": "start[a] >= to[w] starts_after_break[a,i,w]",
    "ends_before_break": "start[a] + time[a] + pause[a] <= from[w] + M ends_after_break[a,i,w]",
    "ends_behind_break": "start[a] + time[a] + pause[a] >= (to[w] + tick) ends_after_break[a,i,w]",
    "starts_before_it_ends": "starts_after_break[a,i,w] <= ends_after_break[a,i,w]",
    "meets_breaks_of_its_machine": "ends_after_break[a,i,w] <= assigned[a,i]",
    "leaves_with_next_step": "leave[a,i] >= start[a+1]",
    "leaves_behind_break": "leave[a,i] >= to[w] leaves_after_break[a,i,w]",
    # Objectives and deadlines
    "earliness": "earliness[j] >= 0",
    "measures_earliness": "due[j] - completion[j] <= earliness[j]",
    "tardiness": "tardiness[j] >= 0",
    "late": "late[j] in {0,1}",
    "lateness": "lateness >= max(earliest[j] - due[j])",
    "measures_tardiness": "completion[j] - due[j] <= tardiness[j]",
    "marks_late": "completion[j] - due[j] <= M late[j]",
    "measures_lateness": "completion[j] - due[j] <= lateness",
    "meets_deadline": "completion[j] <= deadline[j]",
    "ends_by_horizon": "completion[j] <= horizon",
    # Positions, with k for a position
    "positional.assigned": "assigned[j,k] in {0,1}",
    "position_start": "0 <= position_start[k,i] <= horizon",
    "one_position_per_job": "sum(k) assigned[j,k] = 1",
    "one_job_per_position": "sum(j) assigned[j,k] = 1",
    "positional.follows_route": "position_start[k,i] + sum(j) time[j,i] assigned[j,k] <= position_start[k,i+1]",
    "follows_previous_position": "position_start[k,i] + sum(j) time[j,i] assigned[j,k] <= position_start[k+1,i]",
    "waits_for_release": "position_start[k,1] >= sum(j) release[j] assigned[j,k]",
    "positional.ends_by_makespan": "position_start[n,m] + sum(j) time[j,m] assigned[j,n] <= makespan",
    "completes_no_sooner": "completion[j] >= position_start[k,m] + time[j,m] - M (1 - assigned[j,k])",
    "completes_no_later": "completion[j] <= position_start[k,m] + time[j,m] + M (1 - assigned[j,k])",
    "position_tardiness": "position_tardiness[k] >= 0",
    "tardiness_at": "tardiness_at[k] >= 0",
    "measures_tardiness_at": "position_end[k,m] - sum(j) due[j] assigned[j,k] <= tardiness_at[k]",
    "completes_as_positions_do": "sum(j) completion[j] = sum(k) position_end[k,m]",
    "takes_its_time": "completion[j] >= release[j] + sum(i) time[j,i]",
    "is_as_late_as_position": "position_end[k,m] - sorted_due[k] <= lateness",
    "measures_position": "position_end[k,m] - sorted_due[k] <= position_tardiness[k]",
    "is_as_tardy_as_positions": "sum(j) tardiness[j] >= sum(k) position_tardiness[k]",
    # The tour
    "is_first": "is_first[j] in {0,1}",
    "is_last": "is_last[j] in {0,1}",
    "one_is_first": "sum(j) is_first[j] = 1",
    "tour.one_successor": "sum(k) next[j,k] + is_last[j] = 1",
    "tour.one_predecessor": "sum(k) next[k,j] + is_first[j] = 1",
    "tour.leaves_time_for_setup": "start[j,i] + time[j,i] + setup[j,k,i] <= start[k,i] + M (1 - next[j,k])",
    "covers_machine": (
        "makespan >= load[i] + sum(j) (head[j,i] is_first[j] + tail[j,i] is_last[j]) + sum(j,k) setup[j,k,i] next[j,k]"
    ),
    "covers_tour": "makespan >= sum(j) (release[j] is_first[j] + work[j] is_last[j]) + sum(j,k) delay[j,k] next[j,k]",
    # Unit times
    "p3.assigned": "assigned[j,t] in {0,1}",
    "one_job_per_slot": "sum(j) assigned[j,t] <= 1",
    "one_slot_per_job": "sum(t) assigned[j,t] = 1",
    "p3.keeps_conflicts_apart": "assigned[j,t] + assigned[k,t+1] <= 1",
    "p3.ends_by_makespan": "unit (t sum(j) assigned[j,t] + 1) <= makespan",
    "next": "next[j,k] in {0,1}",
    "position": "1 <= position[j] <= n",
    "counts_idle_slots": "makespan = unit (n + 1 + sum(j,k) conflict[j,k] next[j,k])",
    "links_all_jobs": "sum(j,k) next[j,k] = n - 1",
    "one_predecessor": "sum(k) next[k,j] <= 1",
    "one_successor": "sum(k) next[j,k] <= 1",
    "p4.has_no_cycle": "position[j] - position[k] <= n (1 - next[j,k]) - 1",
    "follows_no_sooner": "completion[k] >= completion[j] + unit (1 + conflict[j,k]) - M (1 - next[j,k])",
    "follows_no_later": "completion[k] <= completion[j] + unit (1 + conflict[j,k]) + M (1 - next[j,k])",
    "starts_at_once_if_first": "completion[j] <= 2 unit + M sum(k) next[k,j]",
    "surplus": "0 <= surplus[j,k] <= M - 2 distance[j,k]",
    "keeps_distance": "start[j] - start[k] + M before[j,k] - distance[j,k] = surplus[j,k]",
    "p5.ends_by_makespan": "start[j] + 2 unit <= makespan",
    "p5.waits_for_earlier_work": "start[j] >= distance sum(k) before[k,j]",
    "p5.leaves_time_for_later_work": "start[j] + 2 unit + distance sum(k) before[j,k] <= makespan",
    # Slots. Where `begun` is no variable, it stands for the sum of `starts_at` up to that slot
    "starts_at": "starts_at[a,i,t] in {0,1}",
    "begun": "0 <= begun[a,i,t] <= 1",
    "done": "0 <= done[j,t] <= 1",
    "is_open": "0 <= is_open[t] <= 1",
    "adds_up_starts": "begun[a,i,t] = begun[a,i,t-1] + starts_at[a,i,t]",
    "starts_once": "sum(i,t) starts_at[a,i,t] = 1",
    "one_at_a_time_on_machine": "sum(a) (begun[a,i,t] - begun[a,i,t-p]) <= machines[i]",
    "one_at_a_time_in_jobs": "sum(a,i) (begun[a,i,t] - begun[a,i,t-p]) <= 1",
    "starts_after_previous_step": "sum(i) begun[a+1,i,t] <= sum(i) begun[a,i,t-p]",
    "is_done_after_operations": "done[j,t] <= sum(i) begun[a,i,t-p]",
    "is_done_with_last_operation": "done[j,t] >= 1 - sum(a) (1 - sum(i) begun[a,i,t-p])",
    "stays_open": "is_open[t] >= 1 - done[j,t]",
    "one_at_a_time_in_clique": "sum(a,i) (begun[a,i,t] - begun[a,i,t-p]) <= 1",
    "keeps_capacity": "sum(a,i) need[a,r] (begun[a,i,t] - begun[a,i,t-p]) <= capacity[r,t]",
    "starts_within_time_lag": "sum(i) begun[a,i,t-p] <= sum(i) begun[a+1,i,t+l]",
    "starts_after_predecessor": "sum(i) begun[b,i,t] <= sum(i) begun[a,i,t-p]",
    "closes_for_good": "is_open[t] >= is_open[t+1]",
    "ends_while_open": "completion[j] <= unit sum(t) is_open[t]",
    "time-indexed.keeps_one_order": "0 <= before[j,k] + begun[k,i,t] - begun[j,i,t] <= 1",
    # One stage, with u and v for nodes
    "passes": "0 <= passes[u,v] <= machines[i]",
    "keeps_flow": "leaving[v] <= entering[v] + supply[v]",
    "covers_load": "makespan >= release[k] + sum(j>=k) time[j,i] assigned[j,i]",
    "stage.assigned": "assigned[j,i] in {0,1}",
    "stage.next": "next[j,k,i] in {0,1}",
    "stage.is_first": "is_first[j,i] in {0,1}",
    "stage.is_last": "is_last[j,i] in {0,1}",
    "stage.one_is_first": "sum(j) is_first[j,i] <= 1",
    "stage.one_successor": "sum(k) next[j,k,i] + is_last[j,i] = assigned[j,i]",
    "stage.one_predecessor": "sum(k) next[k,j,i] + is_first[j,i] = assigned[j,i]",
    "stage.covers_machine": (
        "makespan >= sum(j) (release[j] is_first[j,i] + time[j,i] assigned[j,i]) + sum(j,k) setup[j,k,i] next[j,k,i]"
    ),
    "stage.leaves_time_for_setup": "completion[j] + sum(i) (setup[j,k,i] + M) next[j,k,i] <= start[k] + M",
    "has_no_subtour_of_two": "next[j,k,i] + next[k,j,i] <= assigned[j,i]",
    # Orders, with p for the time on a machine and S for a set of orders
    **dict.fromkeys(
        ("ordering.has_no_cycle", "assignment.has_no_cycle"), "0 <= before[j,k] + before[k,l] - before[j,l] <= 1"
    ),
    "keeps_precedence": "before[j,k] = 1",
    "waits_for_earlier_orders": "completion[j] >= time[j,i] + sum(k) time[k,i] before[k,j]",
    "one_order_at_a_time": "start[j,i] + time[j,i] <= start[k,i] + M (1 - before[j,k,i])",
    "on_time": "on_time[j] in {0,1}",
    "fits_before_due_date": "sum(k<=j) time[k,i] on_time[k] <= due[j]",
    "is_late_in_any_case": "on_time[j] = 0",
    "fits_horizon": "sum(j) time[j,i] <= horizon",
    "completes_among_on_time": "completion[j] >= time[j,i] + sum(k<j) time[k,i] on_time[k]",
    "completes_among_late": "completion[j] >= load[i] (1 - on_time[j]) - sum(k>j) time[k,i] (1 - on_time[k])",
    "cuts": "2 sum(j in S) time[j,i] completion[j] >= sum(j in S) time[j,i]^2 + (sum(j in S) time[j,i])^2",
    "ends_in": "0 <= ends_in[j,l] <= 1",
    "machine_load": "0 <= machine_load[i,l] <= grid[l]",
    "ends_once": "sum(l) ends_in[j,l] = 1",
    "adds_up_load": "machine_load[i,l] = machine_load[i,l-1] + sum(j) time[j,i] ends_in[j,l]",
    "assignment.assigned": "assigned[j,l,i] in {0,1}",
    "delay": "0 <= delay[j,k,i] <= work[j] / speed[i]",
    "one_machine_per_item": "sum(i) assigned[j,l,i] = 1",
    "delays_later_orders": "delay[j,k,i] >= busy[j,i] - M (1 - before[j,k])",
    "delays_by_all_its_work": "sum(i) speed[i] delay[j,k,i] >= work[j] before[j,k]",
    "completes_after_machine": "completion[j] >= busy[j,i] + sum(k) delay[k,j,i]",
    "completes_after_item": "completion[j] >= sum(i) work[j,l] / speed[i] assigned[j,l,i]",
}
OBJECTIVE_FORMULAS = {
    "makespan": "makespan",
    "total-completion": "sum(j) weight[j] completion[j]",
    "total-tardiness": "sum(j) weight[j] tardiness[j]",
    "late-orders": "sum(j) weight[j] late[j]",
    "max-lateness": "lateness",
    "total-earliness": "sum(j) earliness_weight[j] earliness[j]",
    "total-setup": "sum(a,b,i) setup[a,b,i] follows[a,b,i]",
    "on-time": "sum(j) weight[j] (1 - on_time[j])",
}
_SYMBOLS = {"<=": r"\le ", ">=": r"\ge ", " in ": r" \in ", "<": r"\lt ", ">": r"\gt ", "{0,1}": r"\{0,1\}"}


def formula_of(model: str, family: str, instance: Instance) -> str:
    if model in ("assignment", "tour") and isinstance(instance, JobShop):
        model = "stage"
    return FORMULAS.get(f"{model}.{family}") or FORMULAS[family]


def objective_formula(model: str, terms: Mapping[str, Fraction]) -> str:
    parts = (("" if factor == 1 else f"{plain(factor)} ") + OBJECTIVE_FORMULAS[name] for name, factor in terms.items())
    return OBJECTIVE_FORMULAS.get(model) or " + ".join(parts)


def as_latex(formula: str) -> str:
    def word(match: re.Match[str]) -> str:
        name = match[0]
        if name in ("sum", "min", "max"):
            return f"\\{name}"
        return name if name == "in" else r"\,\mathrm{" + name.replace("_", r"\_") + "}"

    latex = re.sub(r"[a-z_]{2,}", word, formula)
    for text, symbol in _SYMBOLS.items():
        latex = latex.replace(text, symbol)
    return re.sub(r"\[(.*?)\]", r"_{\1}", re.sub(r"\\sum\((.*?)\)", r"\\sum_{\1}", latex))
