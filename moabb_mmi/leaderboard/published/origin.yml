# The tables in this folder are MOABB's, unchanged: results/ in github.com/NeuroTechX/moabb.
date: "2025-12-01"
citation: >-
  S. Chevallier, I. Carrara, B. Aristimunha, P. Guetschel, S. Sedlar, B. Lopes, S. Velut,
  S. Khazem and T. Moreau, "The largest EEG-based BCI reproducibility study for open science:
  the MOABB benchmark", 2024, arXiv:2404.15319
