"""`postsearch app`: a local page to drop files on."""
