"""Ask and tell, storage, and the evaluation loop."""

from botorch_sbbo.campaign.campaign import Campaign
from botorch_sbbo.campaign.optimize import maximize, minimize

__all__ = ["Campaign", "maximize", "minimize"]
