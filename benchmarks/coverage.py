"""Measure the coverage of 95% intervals, and the error of the effect, on synthetic data."""

from itertools import product

import dina
from benchmarks.common import arguments, coverage, print_rows, repeat, score
from benchmarks.designs import DESIGNS


def trial(seed: int, design: str, family: str, rows: int, options: dict) -> dict:
    """Score one fit."""
    data, call = DESIGNS[design](family, rows, seed)
    fit = dina.dina(data=data, family=family, seed=seed, **call, **options)
    return score(fit, data.attrs["beta"], data["tau"])


if __name__ == "__main__":
    parser = arguments(__doc__, trials=300)
    parser.add_argument("--design", default="main", choices=DESIGNS)
    parser.add_argument("--rows", type=int, nargs="+", default=[1024, 5792])
    parser.add_argument("--learners", nargs="+", default=["gam"])
    parser.add_argument("--inference", default="auto")
    args = parser.parse_args()
    print_rows(
        {"learner": learner, "family": family, "rows": rows}
        | coverage(
            repeat(
                trial,
                args.trials,
                args.jobs,
                *(
                    args.design,
                    family,
                    rows,
                    {"learner": learner, "inference": args.inference},
                ),
            )
        )
        for learner, family, rows in product(args.learners, args.families, args.rows)
    )
