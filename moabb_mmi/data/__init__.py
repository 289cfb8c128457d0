"""MOABB's data sets, a lab's own files and the simulation, as aligned trials."""
