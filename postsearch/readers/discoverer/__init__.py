"""Proteome Discoverer's .msf files, version 1.4: SQLite databases with the spectra, the hits and the decoys."""
