"""Sector demand: the CHYPRE model, its calibration, and validation. Private.

The method is that of Canal de Isabel II, Cuadernos de I+D+i 13 (2011); see docs/methods/demand.md.
"""
