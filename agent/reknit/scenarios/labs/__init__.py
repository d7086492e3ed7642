"""Makes a virtual network of a containerlab lab, in the client."""
