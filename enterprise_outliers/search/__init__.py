"""The search of a whole array for gravitational waves, from its files to an output folder."""
