"""Trains the network that places a beat's P wave."""
