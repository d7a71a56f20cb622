"""A record of what the chains did."""

import pandas as pd


class SearchTrace:
    """Pass one as `trace=` to `optimize_acqf_sbbo`, which adds a row for each step of the chains.

    Enumeration takes no steps, and so adds no rows.
    """

    def __init__(self) -> None:
        self._rows: list[tuple[int, int, float, float, float, float]] = []

    def __len__(self) -> int:
        return len(self._rows)

    def to_frame(self) -> pd.DataFrame:
        """One row a step.

        The columns are `candidate` (which of the q points), `step`, `H`, `acceptance_rate`,
        and the chains' `mean_value` and `best_value` under the acquisition function.
        """
        columns = ["candidate", "step", "H", "acceptance_rate", "mean_value", "best_value"]
        return pd.DataFrame(self._rows, columns=columns)
