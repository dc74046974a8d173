"""CoDiPack's own tape files. See docs/codipack.md for their format."""
