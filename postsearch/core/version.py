"""Versions of the package and of what it stores."""

__version__ = "1.1.0"

OUTPUT_FORMAT_VERSION = 1
SETTINGS_FORMAT_VERSION = 1
