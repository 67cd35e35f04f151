"""Finding the files, reading each once, and deciding which spectra belong to which search."""
