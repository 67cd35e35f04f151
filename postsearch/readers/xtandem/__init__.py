"""X!Tandem's own XML, with the spectra that it embeds."""
