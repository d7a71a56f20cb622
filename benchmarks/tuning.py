"""By how much one method beats another on the tuning problems, seed by seed."""

import argparse

from benchmarks.runs import Run, best_so_far, complete
from benchmarks.tables import mean_and_error
from benchmarks.tuning_tasks import PREFIX, TUNING, get_tuning_task


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs=2, help="such as auto, heat+smc or optuna-gp")
    parser.add_argument("--families", nargs="+", default=list(TUNING), choices=TUNING)
    parser.add_argument("--seeds", type=int, default=12)
    parser.add_argument("--evaluations", type=int, default=60)
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    for task in (PREFIX + family for family in args.families):
        first, second = (
            [Run(task, method, seed, args.evaluations) for seed in range(args.seeds)]
            for method in args.methods
        )
        complete(first + second, None, args.workers)
        sign = get_tuning_task(task, 0).sign
        gains = sign * (best_so_far(first, sign) - best_so_far(second, sign))[:, -1]
        print(f"{task}: {args.methods[0]} gains {mean_and_error(gains, 3)}")


if __name__ == "__main__":
    main()
