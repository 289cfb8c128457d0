"""Tables, statistics and figures from MOABB results. Nothing here fits a model."""
