"""What routes inside a virtual network: protocols, FRR, takeovers and the wait for settling."""
