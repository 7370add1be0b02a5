"""Input limits. Each is far above real use, and is tested before memory is taken."""

from shopbound.data.errors import InputError

FILE_BYTES = 512 * 2**20
# Unpacked. The reader takes six times as much memory, and a second for every 8 MB.
WORKBOOK_BYTES = 96 * 2**20
WORKBOOK_CELLS = 20_000_000
JOBS = 1_000_000
MACHINES = 10_000
OPERATIONS = 50_000_000
SETUP_CELLS = 100_000_000
POOL_UNITS = 10**9
DECIMALS = 9
# Below this many smallest time steps a float holds every point in time with digits to spare.
HORIZON_STEPS = 10**13
# Every weighted sum of times must fit a 64-bit integer, with room to add two of them.
WEIGHTED_STEPS = 2**61
# A graph that is neither nearly empty nor nearly complete takes a bit per pair: 1.25 GB here.
DENSE_GRAPH_JOBS = 100_000
# Pyomo takes about 150 bytes a term, counting five for each row and variable.
MODEL_TERMS = 20_000_000


def require_size(jobs: int, machines: int) -> None:
    for count, limit, noun in (
        (jobs, JOBS, "jobs"),
        (machines, MACHINES, "machines"),
        (jobs * machines, OPERATIONS, "operations"),
    ):
        if count > limit:
            raise InputError(f"{count:,} {noun} are more than the limit of {limit:,}")
