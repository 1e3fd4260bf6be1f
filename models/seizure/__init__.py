"""Signs of a seizure in the heart's rhythm."""
