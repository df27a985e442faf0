"""Compare random models with the naive reference: `python -m experiments.random_models`.

A model is named by the seeds of its topology and of its design. Most of the time goes into
compiling, once for each topology. `Trial(Topology(t), d)` in tests/reference rebuilds a model.
"""

import argparse
import os
from collections import Counter

from sap4jax.cli.startup import quick_flags


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=500, help="how many models in all")
    parser.add_argument("--topologies", type=int, help="how many; by default one for 50 models")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first topology")
    arguments = parser.parse_args()
    count = arguments.count
    topologies = -(-count // 50) if arguments.topologies is None else arguments.topologies
    if not 1 <= topologies <= count or arguments.first < 0:
        parser.error("give at least one model for each topology, and a seed that is not negative")

    os.environ["XLA_FLAGS"] = " ".join([*quick_flags(), os.environ.get("XLA_FLAGS", "")])
    tally: Counter[tuple[str, str]] = Counter()
    wrong = sum(
        compare(arguments.first + i, len(range(i, count, topologies)), tally)
        for i in range(topologies)
    )
    print()
    for (analysis, verdict), number in sorted(tally.items()):
        print(f"{analysis:15}{verdict:26}{number:5}")
    print(f"\n{count - wrong} of {count} models agree or are refused for a true reason")
    return int(wrong > 0)


def compare(seed: int, designs: int, tally: Counter[tuple[str, str]]) -> int:
    """Add the designs of one topology to `tally`, and return how many of them disagree."""
    import jax

    from tests.reference.comparison import Options, Trial
    from tests.reference.topologies import Topology

    topology, wrong = Topology(seed), set()
    kinds = ", ".join(kind for kind, _ in topology.groups)
    print(f"topology {seed}: {kinds}; {', '.join(Options.of(seed))}", flush=True)
    for design in range(designs):
        for analysis, verdict, detail in Trial(topology, design).outcomes():
            tally[analysis, verdict] += 1
            if verdict == "disagrees":
                wrong.add(design)
                print(f"  topology {seed}, design {design}, {analysis}: {detail}", flush=True)
    if seed % 10 == 9:
        jax.clear_caches()  # Too many loaded programs would exhaust the memory mappings.
    return len(wrong)


if __name__ == "__main__":
    raise SystemExit(main())
