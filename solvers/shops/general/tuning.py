"""The tuning constants of the general methods. None of them bears on what is valid or proven."""

from typing import Final


class Dispatching:
    # A priority may outweigh a wait of this many typical steps, and a setup counts this often. The likeliest first.
    PATIENCES: Final = (3.0, 10.0, 1.0, 0.3)
    SETUP_WEIGHTS: Final = (3.0, 1.0)
    # A setup that holds a crew delays the other machines too.
    MANNED_SETUP_WEIGHTS: Final = (10.0, 3.0, 30.0, 1.0)
    # How many of a machine's waiting steps are looked at: with pools, once time is up, and with both.
    WINDOW_WITH_POOLS: Final = 24
    HURRIED_WINDOW: Final = 8
    HURRIED_WINDOW_WITH_POOLS: Final = 1
    # Without the time for so many rounds of annealing, this share goes to tuning the priorities.
    TUNING_ROUNDS: Final = 10
    TUNING_SHARE: Final = 0.25
    # The most that the variants of the rules may take.
    VARIANTS_SHARE: Final = 0.7


class Annealing:
    # First temperatures, for a list of steps and for a sequence of jobs, in what it costs to delay a job by a typical
    # step. A late job, and a setup, count as themselves.
    MAKESPAN_HEAT: Final = (0.15, 0.25)
    LATENESS_HEAT: Final = (0.3, 0.18)
    SUM_HEAT: Final = (2.0, 2.0)
    LATE_HEAT: Final = (0.15, 0.15)
    SETUP_HEAT: Final = (0.3, 0.3)
    # Jobs that are placed in gaps move each other by more than a step.
    GAP_WARMTH: Final = 3.0
    # Steps that go on from a good sequence begin cooler.
    INTERLEAVING_WARMTH: Final = 0.4
    REPAIRING_WARMTH: Final = 0.3
    # A round ends this many times colder than it began.
    COOLING: Final = 10
    CAUTION: Final = 0.3
    # A round wants these seconds times the steps^2.5, or times the steps and the jobs^1.5.
    LIST_SECONDS: Final = 1e-6
    SEQUENCE_SECONDS: Final = 6e-6
    # The shares of a flow shop's time for sequences: with one job order and conflicts, and with any order.
    SEQUENCE_SHARES: Final = (0.75, 0.4)
    PLACING_SHARE: Final = 0.25
    MOST_INTERLEAVED_JOBS: Final = 30
    # The penalty on a broken limit rises after each stretch that ends with one, and else falls. In slopes of the cost.
    FIRST_PENALTY: Final = 10.0
    PENALTY_RISE: Final = 1.25
    PENALTY_FALL: Final = 0.9
    PENALTY_RANGE: Final = (1.0, 1e6)
    # A soft penalty adapts only once it has this share of its full size.
    COLD_ENOUGH: Final = 0.4


class Fitting:
    # With fewer jobs than this for each machine, there is too little choice.
    LEAST_JOBS_PER_MACHINE: Final = 8
    # The share of a search's time, and of the rounds that keep nothing of the best sequence.
    SHARE: Final = 0.6
    FRESH_SHARE: Final = 0.2
    # A unit of a job's work outweighs up to so much of a later start; noise up to so many typical steps.
    MOST_BONUS: Final = 0.5
    MOST_NOISE: Final = 0.3
    # A machine's work counts by this power of its load over the greatest.
    FOCUS: Final = 8


class Neighbourhoods:
    # CP-SAT sees at most this many steps that may move; fewer where it needs a literal for every two of them.
    MOST_MOVING_STEPS: Final = 450
    MOST_PAIRED_STEPS: Final = 160
    FIRST_FREE_STEPS: Final = 24
    LEAST_FREE_STEPS: Final = 4
    # A kind grows by this factor when CP-SAT finishes it, and else shrinks by its square.
    GROWTH: Final = 1.08
    # The seconds for one: at first, and their growth with each that brings nothing.
    SECONDS: Final = 0.15
    PATIENCE: Final = 1.01


class UrgentJobs:
    # The first part has so many jobs, and each has this share more than the one before.
    FIRST_JOBS: Final = 5
    GROWTH: Final = 0.25
    # Of its worker's time in `auto`.
    SHARE: Final = 0.2
    # And at most so many seconds times the square of the operations: CP-SAT proves the whole of a small shop sooner.
    SECONDS_PER_SQUARE: Final = 0.001
    # Beyond these sizes the jobs that CP-SAT can solve are too small a part of the whole: see the family `mixed`.
    MOST_OPERATIONS: Final = 1000
    MOST_TARDY_JOBS: Final = 40
    # The shortest setups take the cube of the families for each machine.
    MOST_SETUP_WAYS: Final = 10**8
    # Without a time limit it would go on until it had solved the whole shop.
    SECONDS_WITHOUT_LIMIT: Final = 10.0


class Stages:
    # By worker, the share of its time that goes to annealing before neighbourhoods take over; and the same where lists
    # cannot reach every schedule. Beyond this size a window is too small a part of the shop to matter.
    ANNEALING_SHARES: Final = (0.85, 1.0)
    ANNEALING_SHARES_OUT_OF_REACH: Final = (0.3, 0.6)
    MOST_NEIGHBOURHOOD_OPERATIONS: Final = 3000
    # Up to the first size CP-SAT has a worker to itself, and up to the second a share of one. Up to so many terms it is
    # asked if the search finds no schedule at all.
    SMALL_OPERATIONS: Final = 60
    MEDIUM_OPERATIONS: Final = 250
    MOST_TERMS: Final = 300_000
    CP_SAT_SHARE: Final = 0.35
    # With more seconds than this for each operation, the search has long stalled and CP-SAT gets a share at any size.
    AMPLE_SECONDS_PER_OPERATION: Final = 0.2
    AMPLE_CP_SAT_SHARE: Final = 0.5
    # Its brief try before the arc-flow MILP.
    MOST_JOBS_BEFORE_ARCS: Final = 12
    SHARE_BEFORE_ARCS: Final = 0.1
    SECONDS_BEFORE_ARCS: Final = 0.5
    # The variants of the dispatching rules in the opening.
    DISPATCHING_SHARE: Final = 0.1
    # Narrowing the windows for the bound, which mostly ends at once.
    TIGHT_WINDOWS_SHARE: Final = 0.3
    # The first search: before CP-SAT, or to find any schedule. At most these seconds times the operations^1.5.
    FIRST_SEARCH_SHARE: Final = 0.05
    FINDING_SHARE: Final = 0.2
    FIRST_SEARCH_SECONDS: Final = 1e-4
    # The thorough bounds together. With fewer seconds for them than the last figure, each first gets a moment.
    BOUNDS_SHARE: Final = 0.2
    BOUND_SECONDS_PER_OPERATION: Final = 0.01
    AMPLE_BOUND_SECONDS: Final = 0.7
    # Prices on sums go on gaining, and their gaps are the widest: see the family `mixed`.
    BOUNDS_FACTOR_FOR_SUMS: Final = 1.75


class Breeding:
    # The population grows until this share of the time has gone, up to its greatest size.
    FOUNDING_SHARE: Final = 0.12
    MOST_MEMBERS: Final = 30
    # A founder's jobs are shifted by up to this share of the schedule's length.
    FOUNDERS_SPREAD: Final = 0.5
    # A child's jobs are shifted by about this many typical steps: if its parents differ, and if they are alike.
    NOISES: Final = (0.1, 2.1)
    # Two solutions are near if a step's places on its machine differ by less than this on average. With pools all
    # steps stand in one line, and this many places there count as one.
    NEAR: Final = 0.2
    PLACES_IN_POOLS: Final = 10
    # Annealing breeds if the time is enough for this many children, each with these nanoseconds times the steps cubed.
    LEAST_CHILDREN: Final = 8
    # The same with conflicts, setups or no routes, where a short round gets less far.
    LEAST_DEAR_CHILDREN: Final = 60
    CHILD_NANOSECONDS: Final = 27.0
    LEAST_CHILD_NANOSECONDS: Final = 3.5e7
    # A child begins at this share of the first temperature, and takes whole jobs from its parents with this chance.
    CHILD_WARMTH: Final = 0.5
    BY_JOBS: Final = 0.5
