"""The runs that are recorded: a slice for each change, and a soak."""

from dataclasses import dataclass

SHAPES = ("tree", "list", "differential")
MODEL = "Shapes/Model.TheStoreBehavesAsAnOrderedMap/"
THREADS = "Shapes/Threads.HistoriesAreLinearizableUnderAnySettings/"
SOAK_ROUNDS = 2
# That test demands some compactions, and this seed gives it a tiny root. Its runs differ in their
# timing, so they need no new seeds.
BUSY_SEED = 7


@dataclass(frozen=True)
class Workload:
    tests: str  # A filter for GoogleTest.
    seeds: int = 1
    first_seed: int = 1
    operations: int = 12_000  # For free threads.


def exhaustive(name: str) -> Workload:
    return Workload("Exhaustive." + name)


SEEDED = Workload("Shapes/Seeded.ThreeThreadsAreLinearizable/*", seeds=40)
KILLED = Workload("Shapes/Killed.*", seeds=2)

# The longest come first. With an even seed the model test uses keyspaces and expiry.
SLICE = [
    *(Workload(MODEL + shape, first_seed=seed) for seed, shape in enumerate(SHAPES, 1)),
    *(Workload(THREADS + shape, first_seed=BUSY_SEED) for shape in SHAPES),
    SEEDED,
    KILLED,
    Workload("Shapes/Seeded.Keyspaces*", seeds=10),
    exhaustive("GetsMeetTheRemovalOfNodes"),
]


def soak(first_seed: int) -> list[Workload]:
    """In rounds, so that no trace is very large."""
    workloads = [exhaustive("*")]
    for number in range(SOAK_ROUNDS):
        for shape in SHAPES:
            workloads += [
                Workload(MODEL + shape, 2, first_seed + 2 * number),
                Workload(THREADS + shape, 1, BUSY_SEED - number, 24_000),
                Workload(f"Shapes/Seeded.*Linearizable/{shape}", 100, first_seed + 100 * number),
                Workload(f"Shapes/Killed.*/{shape}", 10, first_seed + 10 * number),
            ]
    others = "Shapes/Threads.*ShareSyncs/*:Shapes/Threads.Keyspaces*:Shapes/Threads.ASearch*"
    return [*workloads, Workload(others, first_seed=first_seed)]
