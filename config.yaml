# The example station. All of its data are simulated; `airchive example DIR` writes them.
# Paths are relative to this file. Every key and its default is in docs/config.md.

network: demo
contact: {name: Example station team, email: station@example.org, institution: Simulated data}

sites:
  TOB: {name: Taunus Observatory, latitude: 50.22, longitude: 8.44, altitude: 825, inlet_height: 12}
  MHD: {name: Mace Head, latitude: 53.33, longitude: -9.90, altitude: 5, inlet_height: 10}
  CGO: {name: Cape Grim, latitude: -40.68, longitude: 144.69, altitude: 94, inlet_height: 70}
  BRW: {name: Barrow, latitude: 71.32, longitude: -156.61, altitude: 11, inlet_height: 16}

standards: standards.csv
# exports: [csv, ebas]            # the archives in other formats too; see docs/exports.md

instruments:
  # A GC-TOF, from six years of raw TofDaq files: flasks, and from 2018 in-situ air too. Its first
  # tank held no H(C)FOs. docs/air-archive.md tells its story.
  tof:
    site: TOB
    instrument_type: GCTOFMS
    raw: tof/raw/**/*.h5
    runs: tof/runs.csv            # type, sample, volume, and when each flask was filled
    compounds: tof/compounds.csv  # retention time and exact m/z
    indirect:                     # one reference, in stable periods; `method: ensemble` takes all
      main_reference: HFC-143a
      evaluation_reference: HFC-125
      tolerance: 0.10
    discover:                     # look for gases that compounds.csv lacks
      runs_per_month: 3

  # An in-situ GC-ECD, from raw ANDI files.
  ecd:
    site: TOB
    raw: ecd/raw/**/*.cdf
    identify:                     # a file's name tells what it is, so no runs table is needed
      - file: "*_{type}_{sample}.cdf"
    compounds: ecd/compounds.csv
    flags: ecd/flags.csv
    timezone: UTC                 # for times that name no zone
    sampling_period: 60           # s
    sampling_lead: 60             # s from the start of sampling to the injection
    prefer: [otto, direct, indirect]   # the series takes the first method that applies
    direct: {method: one_point}
    otto: {}                      # the detector's response is curved
    indirect: {targets: [H-1211]} # the first tanks have no value for it; all other gases serve

  fid:                               # a GC-FID: alkanes in the standard, terpenes by carbon number
    site: TOB
    peak_tables: fid/exports/*.txt   # GCWerks exports
    compounds: fid/compounds.csv     # with each compound's `ecn`; `smiles` alone needs the extra
    sampling_period: 1200
    sampling_lead: 1500
    standard_in_use:                 # the exports only say "std"
      - {standard: FID-ALK1}
      - {standard: FID-ALK2, start: 2021-07-01 00:00}
    ecn: {reference: n-octane, increments: faiola}

  # A GC-µECD for SF6, from long peak tables: air, flask pairs, blanks and a target tank.
  sf6:
    site: TOB                     # flasks name their own site
    peak_tables: sf6/peaks/*.csv
    compounds: sf6/compounds.csv
    sampling_period: 60
    responses: {blank_correction: [SF6]}
    transfer:                     # the working tanks have no certificate, and the second drifts:
      anchors: [SF6-TERT, SF6-L*] # they get their values from a weekly tertiary
    direct: {method: auto}        # the linearity run on the first day decides

  # A flask GC-ECD: twelve years from three sites, two tanks at a time. Both tanks are changed at
  # once on one day, ALM-03 drifts, and ALM-08's value is 2 % off. The data alone show all three.
  otto:
    site: TOB                     # the laboratory; each flask names its own site
    peak_tables: otto/peaks.csv
    compounds: otto/compounds.csv
    otto: {}                      # to publish, copy results/otto/otto_corrections.csv
                                  # and name the copy here: {frozen: otto/frozen.csv}

  # A PTR-TOF whose heavy ions lose 30 % of their transmission after the last run of its gas
  # standard. The CFC-11 and CCl4 of ambient air show the loss, and correct it.
  ptr:
    site: TOB
    raw: ptr/raw/*.h5
    runs: ptr/runs.csv            # which files are zero air (blank) and gas standard
    compounds: ptr/compounds.csv  # formula and rate_constant
    sampling_period: 1800         # one spectrum
    ptr:
      drift_length: 9.6           # cm
      recalibration_period: 14400 # s for which one mass axis serves
      correct_transmission: true  # without this, the loss is only reported
