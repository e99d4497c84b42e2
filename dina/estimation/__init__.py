"""From a design to the effect. The method itself is in `algorithm`."""
