"""Where graphs come from: the catalogue, downloads, generators, and terminal pairs."""
