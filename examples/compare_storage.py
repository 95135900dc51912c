"""How much of Net3's risk its tanks take away, zone by zone. The valves and pipe ages are made up."""

from tempfile import TemporaryDirectory

import pandas as pd

import waterrisk

with TemporaryDirectory() as folder:
    study = waterrisk.load_study(waterrisk.copy_example("net3", folder))

risks = {
    storage: waterrisk.assess(study, storage=storage).zones.set_index("zone")["risk_m3_per_day"]
    for storage in ("none", "volume", "unlimited")
}
print(pd.DataFrame(risks).round(2))
assert risks["none"].sum() > risks["volume"].sum() >= risks["unlimited"].sum() > 0
