"""A small simulated GC-TOF or GC-MS station with unlisted gases. The spectra are model-labelled."""

from projects import write_project

from airchive.simulate.unlisted import WIDTH, SimulatedArchive, SimulatedGas

CFC12 = {49.9963: 12, 84.9651: 100, 86.9622: 32, 100.9361: 9, 102.9331: 6}
HALON1301 = {49.9963: 4, 68.9947: 100, 128.9146: 12, 130.9125: 12, 147.9130: 9, 149.9110: 9}
CH3CL = {34.9683: 5, 48.9840: 10, 49.9918: 100, 51.9888: 32}
SF6 = {88.9667: 26, 107.9651: 9, 126.9635: 100, 128.9593: 4}
HFO1234YF = {45.0135: 25, 64.0119: 75, 68.9947: 100, 95.0103: 35, 114.0087: 70}
CH2CL2 = {46.9683: 16, 48.9840: 100, 50.9810: 32, 83.9528: 70, 85.9499: 45, 87.9469: 7}
SILOXANE = {191.0010: 9, 207.0324: 100, 208.0330: 20, 209.0300: 12}
BENZENE = {50.0151: 15, 51.0229: 18, 52.0308: 19, 77.0386: 25, 78.0464: 100}

GASES = [
    SimulatedGas("SF6", SF6, 20, 3000, is_listed=True, growth=0.3),
    SimulatedGas("H-1301", HALON1301, 40, 3000, is_listed=True, growth=0.3),
    SimulatedGas("new", HFO1234YF, 40 + 1.2 * WIDTH, 300, growth=20, in_tank=0),
    SimulatedGas("CFC-12", CFC12, 60, 3000, is_listed=True, growth=0.3),
    SimulatedGas("steady", CH2CL2, 75, 300),
    SimulatedGas("bleed", SILOXANE, 88, 100),
    SimulatedGas("CH3Cl", CH3CL, 100, 3000, is_listed=True),
    SimulatedGas("dirt", BENZENE, 112, 100, in_blank=1),
]


def write_station(folder, archive=None, **keys):
    archive = archive or SimulatedArchive(GASES, months=2)
    tables = {f"{name}.csv": table for name, table in archive.write(folder).items()}
    return write_project(folder, {"raw": "raw/*", "runs": "runs.csv", **keys}, tables)
