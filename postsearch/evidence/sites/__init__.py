"""Where each modification sits. This runs after the FDR, on accepted PSMs alone, and so changes no list."""
