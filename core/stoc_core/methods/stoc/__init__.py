"""SToC (Baroni, Conte, Patrignani and Ruggieri), from scratch and under changes."""
