"""Reading the files that users have, and writing the files that they get."""
