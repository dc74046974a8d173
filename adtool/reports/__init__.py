"""Results as tables and listings. Nothing is computed here."""
