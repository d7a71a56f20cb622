"""Proposals for Markov chains, each with its log Hastings ratio."""

from botorch_sbbo.space.moves.base import Mixture, Move, Proposal, pick
from botorch_sbbo.space.moves.feasible import FeasibleMove, feasible_move
from botorch_sbbo.space.moves.site import SiteMove

__all__ = ["FeasibleMove", "Mixture", "Move", "Proposal", "SiteMove", "feasible_move", "pick"]
