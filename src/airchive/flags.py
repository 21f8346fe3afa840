"""Why a value is not valid. The bits are stored in users' files, so they never change."""

from enum import IntFlag


class Flag(IntFlag):
    """A value is valid when none of these is set."""

    MANUAL = 1 << 0
    NOT_MEASURED = 1 << 1
    NOT_DETECTED = 1 << 2
    SATURATED = 1 << 3
    MISSHAPEN = 1 << 4
    INTERFERENCE = 1 << 5
    REJECTED_AT_SOURCE = 1 << 6
    NO_VOLUME = 1 << 7
    STANDARD_GAP = 1 << 8
    STANDARD_JUMP = 1 << 9
    STANDARD_OUTLIER = 1 << 10
    NOT_CALIBRATED = 1 << 11
    EXTRAPOLATED = 1 << 12
    REPLICATES_DISAGREE = 1 << 13
    PAIR_DISAGREES = 1 << 14
    UNSTABLE_REFERENCE = 1 << 15
    UNSTABLE_STANDARD = 1 << 16
    NO_REFERENCE = 1 << 17
    DRIFT_TUBE = 1 << 18
    WRONG_RETENTION = 1 << 19
    SETTLING = 1 << 20
    FAILED_STANDARD = 1 << 21
    FAILED_SAMPLE = 1 << 22
    CARRY_OVER = 1 << 23
    OUTSIDE_LIMITS = 1 << 24


REASONS = {
    Flag.MANUAL: "listed in the flags table",
    Flag.NOT_MEASURED: "the run holds no data for the compound",
    Flag.NOT_DETECTED: "no peak, or one below the detection limit",
    Flag.SATURATED: "the detector was saturated",
    Flag.MISSHAPEN: "the peak's shape is unlike the standard's",
    Flag.INTERFERENCE: "a qualifier ion shows an interference, or a disturbance swamps the peak",
    Flag.REJECTED_AT_SOURCE: "marked as rejected in its table or raw file",
    Flag.NO_VOLUME: "the sample's volume is missing or not positive",
    Flag.STANDARD_GAP: "no standard of one tank close enough on both sides",
    Flag.STANDARD_JUMP: "the standard's response jumped between its two sides",
    Flag.STANDARD_OUTLIER: "a standard injection far from its neighbours",
    Flag.NOT_CALIBRATED: "the method does not apply: no standard held the compound, say",
    Flag.EXTRAPOLATED: "far outside the range of the standards",
    Flag.REPLICATES_DISAGREE: "the injections of one flask disagree",
    Flag.PAIR_DISAGREES: "the flasks of a pair disagree",
    Flag.UNSTABLE_REFERENCE: "the reference compounds were not stable",
    Flag.UNSTABLE_STANDARD: "the only tanks in use were unstable",
    Flag.NO_REFERENCE: "the reference compound or ion is missing",
    Flag.DRIFT_TUBE: "the drift tube's conditions are unknown or off",
    Flag.WRONG_RETENTION: "the peak has moved against its neighbours, or may be another gas",
    Flag.SETTLING: "too soon after a change between air, zero air and gas standard",
    Flag.FAILED_STANDARD: "a run of a standard that was empty, leaking, misnamed or too weak",
    Flag.FAILED_SAMPLE: "the long-lived gases are all low together, as when the pump fails",
    Flag.CARRY_OVER: "the run, or its standard, holds too much of the run before it",
    Flag.OUTSIDE_LIMITS: "a reading of the run, such as its flow, is outside the config's limits",
}


def flag_names(mask: int) -> list[str]:
    """Return the names of the bits that are set, as they stand in `flag_meanings`."""
    return [str(flag.name).lower() for flag in Flag if mask & flag]
