"""The study's source of discharge, matched to its reaches. One module for each kind of source."""

from hydrodask.methods.rivers.inputs.discharge.load_discharge import open_discharge
from hydrodask.methods.rivers.inputs.discharge.series import DischargeSource

__all__ = ["DischargeSource", "open_discharge"]
