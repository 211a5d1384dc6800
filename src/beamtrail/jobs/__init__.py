"""Work in chunks: here, on a local pool or on Ray."""
