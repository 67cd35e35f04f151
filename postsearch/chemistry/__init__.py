"""Masses, modifications, peptidoforms and fragment ions."""
