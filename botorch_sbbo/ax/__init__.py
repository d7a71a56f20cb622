"""SBBO as an Ax generation strategy. Importing this lets Ax load experiments that use it."""

from botorch_sbbo.ax import stock  # noqa: F401
from botorch_sbbo.ax.options import register_classes as _register_classes
from botorch_sbbo.ax.strategy import sbbo_node, sbbo_step, sbbo_strategy

_register_classes()

__all__ = ["sbbo_node", "sbbo_step", "sbbo_strategy"]
