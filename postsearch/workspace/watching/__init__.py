"""`postsearch watch`: validate each result file that appears in a folder."""
