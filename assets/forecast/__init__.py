"""Demand forecasts: fitting, issuing, adding up and scoring them."""
