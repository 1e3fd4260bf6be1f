"""The plain signal tools that the models share."""
