"""The basis updates: how fast each is, and whether what the papers claim for it holds."""
