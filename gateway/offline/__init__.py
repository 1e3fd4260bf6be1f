"""What commands do with no running gateway: `analyze`, `calibrate`, `doctor`, `init` and edits."""
