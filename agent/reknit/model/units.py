"""Files and the API speak Mbit/s and CPU units; the model books integers, so sums stay exact."""


def to_bps(mbps: float) -> int:
    return round(mbps * 1e6)


def to_mbps(bps: float) -> float:
    return bps / 1e6


def to_millicpu(cpu: float) -> int:
    return round(cpu * 1000)


def to_cpu(millicpu: int) -> float:
    return millicpu / 1000
