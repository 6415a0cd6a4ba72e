"""From stored properties to values that can be compared: kinds, scales and encoders."""
