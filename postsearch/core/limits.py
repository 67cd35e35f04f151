"""Bounds far above real use. Input past them is damaged, and is refused before it costs time or memory."""

MAX_PEAKS_PER_SPECTRUM = 2_000_000
MAX_PEPTIDE_LENGTH = 2_000
MAX_CHARGE = 200
MAX_MZ = 1_000_000.0
MAX_INTEGER = 2**53  # past this a float no longer holds every whole number
MAX_LINE_BYTES = 64 * 2**20
MAX_MODIFICATION_NESTING = 32
MAX_MODIFICATION_ALTERNATIVES = 100_000
MAX_DECOMPRESSED_BYTES = 256 * 2**30
# Real files shrink 3 to 30 times. The ratio counts only past the size below, so tiny repetitive files pass.
MAX_COMPRESSION_RATIO = 250
COMPRESSION_RATIO_APPLIES_FROM = 64 * 2**20
MAX_ARCHIVE_MEMBERS = 1_000_000  # a run of dta files has up to a tenth of this
MAX_PACKING_DEPTH = 4  # archives within archives, or compression upon compression
