"""How the wearer lies and moves."""
