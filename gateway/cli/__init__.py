"""The `heartgate` command. Heavy modules are imported only by the commands that need them."""
