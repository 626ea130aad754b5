"""Settings: typed sections, and the reader that checks TOML against them."""
