"""A radio's codebook, from the files that describe its beams."""
