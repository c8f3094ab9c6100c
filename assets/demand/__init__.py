"""Sector demand, from meters' readings to validated hours and events."""
