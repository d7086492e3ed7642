"""An ordinary Mininet topology, which scenario.yaml uses as its substrate."""

from mininet.topo import Topo


class Ring(Topo):
    def build(self, size=4, bw=100):
        switches = [self.addSwitch(f"s{number}") for number in range(1, size + 1)]
        for one, other in zip(switches, switches[1:] + switches[:1], strict=True):
            self.addLink(one, other, bw=bw, delay="2ms")
