"""A substrate that Mininet or Containernet builds."""
