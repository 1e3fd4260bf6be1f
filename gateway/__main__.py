"""`python -m gateway` is the `heartgate` command."""

from gateway.cli.main import main

main(prog_name="heartgate")
