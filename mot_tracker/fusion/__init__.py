"""One list of objects from the lists of several sensors, in metres in a fixed frame with z up."""
