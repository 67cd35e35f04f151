"""Many runs in one folder: its index, the watched folder and the local page."""
