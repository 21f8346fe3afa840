"""Both indirect methods against GCWerks on the Empa series. It needs AIRCHIVE_TEST_DATA."""

import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from indirect.empa import VALUES, empa_station
from indirect.running import prepare, score

for station_flags in (True, False):
    print(f"\nThe station's own flags {'applied' if station_flags else 'ignored'}\n")
    print("| Hidden | Pair | Single: error | kept | in 2u | Ensemble: error | kept | in 2u |")
    print("|---" * 8 + "|")
    for hidden in VALUES:
        station = empa_station(Path(os.environ["AIRCHIVE_TEST_DATA"]), hidden, station_flags)
        calibrate = prepare(station)
        results = [calibrate(method=method) for method in ("single", "ensemble")]
        pair = "{main_reference}, {evaluation_reference}".format(**results[0].attrs)
        scores = [[100 * value for value in score(station, result)] for result in results]
        cells = ["{:.1f} % | {:.0f} % | {:.0f} %".format(*row) for row in scores]
        print(f"| {hidden} | {pair} | {' | '.join(cells)} |")
