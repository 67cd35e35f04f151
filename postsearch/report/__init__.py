"""What people read: the HTML page, the figures, and a command's closing lines."""
