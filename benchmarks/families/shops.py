"""Flow, open and job shops."""

from functools import partial

from families import changeovers
from families import drawn_shops as drawn
from families.family import PLAIN_CP_SAT, PYJOBSHOP, ROUGH, Family
from families.public import in_files, in_lines

_BOTH_PEERS = (PLAIN_CP_SAT, PYJOBSHOP)
_TAILLARD_FLOW = ["flow_shop/taillard/tai*.txt"]
_FLOW_SHOP, _JOB_SHOP = {"problem": "flow-shop"}, {"problem": "job-shop"}
_BY_COMPLETION = _FLOW_SHOP | {"objective": "total-completion", "values": "flow_shop/taillard/total_completion.csv"}

_files = partial(in_files, peers=_BOTH_PEERS)
_with_rules = partial(in_lines, "rules", peers=(PYJOBSHOP,))
_on_machines = partial(in_lines, "machines")

JOB_SHOPS = (
    _files("lawrence", "Of Fisher and Thompson, and of Lawrence", ["job_shop/ft*", "job_shop/la*"], 12, _JOB_SHOP),
    _files("taillard-job", "Taillard's, 15 x 15 to 100 x 20", ["job_shop/ta*.txt"], 8, _JOB_SHOP),
    _files("brandimarte", "With a choice of machines", ["job_shop/flexible/*.txt"], 6, _JOB_SHOP),
    _on_machines("dmu-job-shop", "Of Demirkol, Mehta and Uzsoy, and of Storer, Wu and Vaccari", 3, noise=ROUGH),
    _with_rules("tardiness-job-shop", "Weighted tardiness", 4, noise=ROUGH),
    # PyJobShop cannot state its two weights.
    _with_rules("earliness-tardiness-job-shop", "Earliness and tardiness of each operation", 3, noise=ROUGH, peers=()),
)
FLOW_AND_OPEN_SHOPS = (
    _files("taillard-flow", "Taillard's flow shops, 20 x 5 to 500 x 20", _TAILLARD_FLOW, 8, _FLOW_SHOP),
    _files("flow-completion", "The same, total completion time", _TAILLARD_FLOW, 4, _BY_COMPLETION),
    _on_machines("flow-tardiness", "Total tardiness", 3, noise=ROUGH),
    _files("setups", "Flow shops with setups, of Ruiz, Maroto and Alcaraz", ["flow_shop/setups/*.txt"], 4, _FLOW_SHOP),
    _with_rules("hybrid-flow-shop", "Stages of parallel machines, 50 or 100 jobs", 3),
    _files("taillard-open", "Taillard's open shops", ["open_shop/taillard/*.txt"], 20, {"problem": "open-shop"}),
    Family("open-conflicts", "The same with conflicts", drawn.open_conflicts, 60, 6, is_public=True, peers=_BOTH_PEERS),
    Family("large-open-conflicts", "The same, 30 and 100 jobs", drawn.large_open_conflicts, None),
    Family("small-flow", "Flow shops with conflicts, 6 to 12 jobs", drawn.small_flow, 16, 2, peers=_BOTH_PEERS),
    Family("flow-conflicts", "The same, 10 to 200 jobs", drawn.flow_conflicts, 5, 1, peers=_BOTH_PEERS),
    Family("planted", "The same, built around a known optimum", drawn.planted, 3, 1),
    Family("planted-hidden", "Without the release date that proves it", partial(drawn.planted, is_hidden=True), 2),
)
CONSTRAINED_SHOPS = (
    _with_rules("no-wait-flow-shop", "No waits, up to 200 jobs", 5),
    _with_rules("blocking-flow-shop", "Blocking, up to 100 jobs", 3),
    _with_rules("no-wait-job-shop", "No waits", 3, noise=ROUGH),
    _with_rules("blocking-job-shop", "Blocking", 3, noise=ROUGH),
    Family("long-held-job-shop", "100 jobs, with either", drawn.long_held_job_shops, None, noise=ROUGH),
    _with_rules("time-lag-job-shop", "Maximum time lags", 3, noise=ROUGH),
    _with_rules("operator-job-shop", "Fewer operators than machines", 3),
    _with_rules("assembly-job-shop", "Assemblies, with a choice of machines", 4),
    _with_rules("rcpsp", "Projects of 30 to 120 activities", 4),
    Family("rule-optima", "Small shops with proven optima", partial(drawn.known_optima, "rule-optima.jsonl"), None),
    Family(
        "mixed",
        "15 to 100 jobs, with conflicts, setups, downtime, deadlines and fixed operations",
        drawn.mixed,
        6,
        2,
        noise=ROUGH,
        peers=_BOTH_PEERS,
    ),
    Family(
        "mixed-rules",
        "The same with three or more of assemblies, crews, breaks, time lags and blocking",
        drawn.mixed_rules,
        6,
        2,
        noise=ROUGH,
        peers=(PLAIN_CP_SAT,),
    ),
)
CHANGEOVERS = (
    Family(
        "changeover-optima",
        "Small shops with proven optima",
        partial(drawn.known_optima, "changeover-optima.jsonl"),
        30,
    ),
    Family(
        "mixed-changeovers",
        "10 to 100 jobs, with initial families, families by operation, setters and tools beside other side constraints",
        changeovers.mixed_changeovers,
        4,
        2,
        noise=ROUGH,
        peers=(PLAIN_CP_SAT,),
    ),
    Family(
        "moulding",
        "150 and 2,000 orders on presses, with moulds, colours and setters",
        changeovers.moulding_plants,
        None,
        noise=ROUGH,
    ),
)
ONE_STAGE = (
    Family(
        "textbook", "Textbook problems of 12 to 60 jobs", partial(drawn.known_optima, "textbook-optima.jsonl"), None
    ),
    _on_machines("single-setups-tardiness", "One machine with setups, weighted tardiness", 3, noise=ROUGH),
    _on_machines("common-due-date", "One machine, earliness and tardiness", 2, noise=ROUGH),
    _on_machines("parallel-tardiness", "Identical machines, weighted tardiness", 2, noise=ROUGH),
    _on_machines("unrelated-makespan", "Unrelated machines", 2, noise=ROUGH),
    _on_machines("unrelated-setups", "The same with setups", 2, noise=ROUGH),
)
LARGE_SHOPS = (
    _on_machines("large-job-shop", "Job shops of 10,000 operations", 2, noise=ROUGH),
    Family("large-conflicts", "2,000 jobs on 20 machines, p = 0.5", drawn.large_conflicts, None, noise=ROUGH),
    Family("large-setups", "20,000 operations with setups, downtime and due dates", drawn.large_setups, 2, noise=ROUGH),
    Family("large-crews", "20,000 operations with a crew, breaks and assemblies", drawn.large_crews, 2, noise=ROUGH),
    Family("plants", "Crews years behind, or 500 setup families", drawn.plants, 2, noise=ROUGH),
)
