"""Makes a virtual network of a containerlab or Kathará lab, in the client."""
