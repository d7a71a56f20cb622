"""The model behind `surrogate="auto"`."""

from botorch_sbbo.models.heat import HeatKernelGP
from botorch_sbbo.models.motifs import find_runs, kmers, ordered_pairs, pattern_terms
from botorch_sbbo.models.terms import MaternTerm, Term

# Wider blocks, such as the 3-mers of amino acids, cost more time than a few hundred points repay.
_MAX_COUNTS = 1300
# A run's ordered pairs grow with the square of its length.
_MAX_PAIRED_LENGTH = 64


class AutoGP(HeatKernelGP):
    """The best default that the benchmarks found. Its make-up may improve in any release.

    It is a Matérn 5/2 GP on the distance of `HeatKernelGP`. Each run of parameters with the same
    levels adds linear terms, whose weights the data decide: the counts of 1-, 2- and 3-mers, the
    counts of levels in each half, neighbouring pairs at each position and, in runs of up to 64,
    how often one level comes anywhere before another.

    Args:
        train_X: `n x d` points.
        train_Y: `n x 1` outcomes.
        train_Yvar: `n x 1` known noise variances.
        space: The parameters, in their natural order if they have one.
    """

    def _build_terms(self) -> list[Term]:
        patterns = []
        for run in find_runs(self.space):
            patterns += [kmers(run, k) for k in (1, 2, 3)]
            patterns += [kmers(run, 1, 2), kmers(run, 2, run.length)]
            if run.length <= _MAX_PAIRED_LENGTH:
                patterns.append(ordered_pairs(run))
        smooth = MaternTerm(*self._parameter_blocks(), log_rate=(0.0, 0.9), rate_spread=0.8)
        return [smooth, *pattern_terms(patterns, _MAX_COUNTS, log_variance=(-2.5, 1.0))]
