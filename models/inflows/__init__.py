"""Monthly and seasonal reservoir inflow. Public: what `__all__` lists. The rest is private.

docs/methods/inflows.md describes it.
"""

from models.inflows.gamma import GammaModel
from models.inflows.hindcast import hindcast
from models.inflows.outlook import Guidance, issue_outlook
from models.inflows.parameters import calibrate
from models.inflows.record import Record
from models.inflows.teleconnections import teleconnections

__all__ = [
    "GammaModel",
    "Guidance",
    "Record",
    "calibrate",
    "hindcast",
    "issue_outlook",
    "teleconnections",
]
