"""What each flow has carried over time."""

from reknit.v1.result_pb2 import FlowTotals


class FlowLog:
    """Any thread may call it."""

    def current(self, with_traces: bool) -> list[FlowTotals]:
        """Describe the flows of the networks that are there, with the last minute of each."""
        return []
