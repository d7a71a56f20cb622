"""A Gaussian process that carries what it learns from one position to all others."""

from botorch_sbbo.models.heat import HeatKernelGP
from botorch_sbbo.models.motifs import find_runs, kmers, pattern_terms
from botorch_sbbo.models.terms import Term

# Enough for the 3-mers of 20 amino acids and a gap.
_MAX_COUNTS = 10_000


class SequenceGP(HeatKernelGP):
    """The heat kernel, plus linear terms in the counts of 1-, 2- and 3-mers.

    Counts are taken over each run of neighbouring parameters that have the same levels, such
    as the bases of an RNA. Where there is no such run, this is `HeatKernelGP`.

    Args:
        train_X: `n x d` points.
        train_Y: `n x 1` outcomes.
        train_Yvar: `n x 1` known noise variances.
        space: The parameters, in the order of the sequence.
    """

    def _build_terms(self) -> list[Term]:
        patterns = [kmers(run, k) for run in find_runs(self.space) for k in (1, 2, 3)]
        return [
            *super()._build_terms(),
            *pattern_terms(patterns, _MAX_COUNTS, log_variance=(-2.0, 2.0)),
        ]
