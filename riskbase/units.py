"""Conversion factors to the units used inside: hours, metres, millimetres, m³ and m³/day."""

HOURS_PER_YEAR = 8760.0
MINUTES_PER_YEAR = HOURS_PER_YEAR * 60
SECONDS_PER_DAY = 86_400
M_PER_FOOT = 0.3048
KM_PER_MILE = 1.609344
MM_PER_INCH = 25.4
M3_PER_US_GALLON = 0.003785411784

# By EPANET's names for them.
FLOW_M3_PER_DAY = {
    "cfs": M_PER_FOOT**3 * SECONDS_PER_DAY,
    "gpm": M3_PER_US_GALLON * 1440,
    "mgd": M3_PER_US_GALLON * 1e6,
    "imgd": 4546.09,
    "afd": M_PER_FOOT**3 * 43560,
    "lps": 86.4,
    "lpm": 1.44,
    "mld": 1000.0,
    "cmh": 24.0,
    "cmd": 1.0,
    "cms": 86400.0,
}
