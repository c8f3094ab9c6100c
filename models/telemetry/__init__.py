"""From meter readings at any step to hourly flow. Private: see docs/python.md for what is public.

Times are whole microseconds since 1970 in UTC.
"""

SECOND = 1_000_000
HOUR = 3600 * SECOND

# No reading is judged by another that is older than this, so a window needs no more history.
LOOKBACK = 24 * HOUR
